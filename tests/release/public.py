"""The public interface as lines of text. Run this file to add what is new to `released.txt`."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path
from typing import get_args

import typer

import basincvm
from basincvm.calibrate._section import Nodes
from basincvm.cli import app
from basincvm.exporters.export import FORMATS, find_exporter
from basincvm.recipe.keys import parameters_of

RELEASED = Path(__file__).with_name("released.txt")
SPECIAL = ["__call__", "__getitem__", "__len__"]


def signature(function, skip=0):
    """Without annotations, and with the keys of a typed ``**options`` spelled out."""
    rest = [
        own
        for own in inspect.signature(function).parameters.values()
        if own.kind is own.VAR_KEYWORD and not get_args(own.annotation)
    ]
    bare = [own.replace(annotation=own.empty) for own in parameters_of(function)[skip:] + rest]
    return str(inspect.Signature(bare)).replace("<factory>", "...")


def members(kind):
    """Methods with their signatures, and attributes."""
    found = {}
    for base in reversed(kind.__mro__):
        if not base.__module__.startswith("basincvm"):
            continue
        for node in ast.walk(ast.parse(inspect.getsource(base))):
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if stored and getattr(node.value, "id", "") == "self":
                found[node.attr] = ""
        if dataclasses.is_dataclass(base):
            found |= {field.name: "" for field in dataclasses.fields(base)}
        for name, raw in vars(base).items():
            is_method = inspect.isfunction(raw) or isinstance(raw, classmethod)
            if name[0] != "_" or name in SPECIAL:
                skip = int(inspect.isfunction(raw))
                found[name] = signature(getattr(kind, name), skip) if is_method else ""
    return {name: found[name] for name in sorted(found) if name[0] != "_" or name in SPECIAL}


def exported(module=basincvm):
    for name in sorted(module.__all__):
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from exported(item)
        else:
            yield f"{module.__name__}.{name}".replace("basincvm", "cvm"), item


def results():
    """The classes that users are handed but do not import, by their package and name."""
    public = [item for _, item in exported()]
    found, waiting = {"Nodes": Nodes}, [*public, Nodes]  # the bases of a Section
    while waiting:
        item = waiting.pop()
        hints = getattr(item, "__annotations__", {})
        if inspect.isclass(item):
            waiting += [own for name, own in vars(item).items() if name[0] != "_"]
            hints = [hint for name, hint in hints.items() if name[0] != "_"]
        else:
            hints = [hints.get("return")]
        for kind in [own for hint in hints for own in (hint, *get_args(hint))]:
            ours = inspect.isclass(kind) and kind.__module__.startswith("basincvm")
            if ours and kind not in public and kind not in found.values():
                package = re.findall(r"\.(gravity|hv|teleseismic|waveform)\.", kind.__module__)
                found[".".join([*package, kind.__name__])] = kind
                waiting.append(kind)
    return found


def current():
    """Each name, with its signature or ''."""
    found = {}
    for name, item in exported():
        if inspect.isclass(item) and issubclass(item, Exception):
            found[f"{name} derives from {item.__base__.__name__}"] = ""
            continue
        found[name] = signature(item) if callable(item) else ""
        if inspect.isclass(item):
            found |= {f"{name}.{own}": text for own, text in members(item).items()}
    found |= {f"cvm.presets.sichuan['{name}']": "" for name in basincvm.presets.sichuan}
    for name, kind in sorted(results().items()):
        found |= {f"result {name}.{own}": text for own, text in members(kind).items()}
        if issubclass(kind, tuple):
            found[f"result {name} unpacks as {' '.join(kind._fields)}"] = ""
    for name, suffixes in FORMATS.items():
        found[f"format {name}"] = signature(find_exporter(Path(), name), 1)
        found |= {f"format {name} from {suffix}": "" for suffix in suffixes}
    program = typer.main.get_command(app)
    for name, command in {"": program, **program.commands}.items():
        for own in command.params:
            for flag in own.opts if own.param_type_name == "option" else [own.metavar]:
                traits = ["required"] * own.required + ["repeatable"] * own.multiple
                found[" ".join(filter(None, ["basincvm", name, flag, *traits]))] = ""
    return found


def released():
    lines = [line for line in RELEASED.read_text("utf-8").splitlines() if line[0] != "#"]
    return dict(re.match(r"([^(]*)(.*)", line).groups() for line in lines)


def still_callable(old, new):
    """Whether each call that fits the signature `old` means the same to `new`."""
    if not (old and new):
        return old == new
    was, now = _parameters(old), _parameters(new)
    for name, (place, default) in was.items():
        if name not in now or place not in (None, now[name][0]):
            return False
        if default not in (None, now[name][1]):
            return False
    return all(default is not None for name, (_, default) in now.items() if name not in was)


def _parameters(text):
    """By name: the position, or None for a keyword; and the default as text, or None."""
    own = ast.parse(f"def f{text}: ...").body[0].args
    defaults = [None] * (len(own.args) - len(own.defaults)) + own.defaults + own.kw_defaults
    places = [*range(len(own.args)), *[None] * len(own.kwonlyargs)]
    found = {
        name.arg: (place, default and ast.unparse(default))
        for name, place, default in zip(own.args + own.kwonlyargs, places, defaults, strict=True)
    }
    return found | ({"**": (None, "")} if own.kwarg else {})


def broken(old, new):
    return [
        name + text
        for name, text in old.items()
        if name not in new or not still_callable(text, new[name])
    ]


if __name__ == "__main__":
    if lost := broken(released(), current()):
        raise SystemExit("these were released, and must keep working:\n" + "\n".join(lost))
    header = "# What programs may rely on. Written by public.py; never take a line out.\n"
    RELEASED.write_text(header + "".join(f"{a}{b}\n" for a, b in current().items()), "utf-8")
