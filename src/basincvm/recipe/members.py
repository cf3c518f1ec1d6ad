"""Writing the outputs of a recipe once for each realization.

A member's files get their names together, and then a receipt of what they were made from. A later
run leaves alone each member whose receipt and files are as they should be.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

from basincvm.core.cluster import Scheduler, connected
from basincvm.core.compute import in_order
from basincvm.core.errors import InputError, warn
from basincvm.core.version import __version__
from basincvm.core.writing import clear_leftovers, replacing, together
from basincvm.exporters.export import needs
from basincvm.exporters.job import Needs
from basincvm.model.fingerprint import fingerprint
from basincvm.recipe import build
from basincvm.recipe.keys import Keys
from basincvm.recipe.loaded import Recipe
from basincvm.recipe.outputs import check_room, is_export, is_report


class Member(NamedTuple):
    """The file `receipt` will hold the `checksum` of the model, the seed and the outputs."""

    seed: int
    outputs: list[Keys]
    receipt: Path
    checksum: str

    @property
    def is_written(self) -> bool:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            told = json.loads(self.receipt.read_bytes())
            found = {name: _size(self.receipt.parent / name) for name in told["sizes"]}
            return told["checksum"] == self.checksum and found == told["sizes"]
        return False


def build_members(
    recipe: Recipe, outputs: list[Keys], count: int, scheduler: Scheduler | None = None
) -> Iterator[str]:
    """Write the seeds from 0 up, and say what was done. A report is written once, of the model."""
    if count < 1:
        raise InputError(f"realizations is a number of members, so not {count}")
    own = [output for output in outputs if not is_report(output)]
    if not own:
        raise InputError("there is nothing to write for each member: give -o FILE or an [[export]]")
    build.check(recipe, outputs)
    yield from recipe.model.realization(0).notes[len(recipe.model.notes) :]
    *members, beyond = _members(recipe, own, count + 1)
    if beyond.receipt.exists() and not beyond.is_written:
        yield warn(
            f"the realizations from {count} on are of an earlier model, and are left as they are"
        )
    missing = [member for member in members if not member.is_written]
    if len(missing) < count:
        yield f"{count - len(missing)} of {count} realizations are written already, and are kept"
    _check_room(recipe, own, missing)
    with connected(scheduler) as client:
        if client is None:
            done = in_order(partial(_write, recipe), missing)
        else:
            shared = client.scatter([recipe], hash=False)[0]
            tasks = [client.submit(_write, shared, member, pure=False) for member in missing]
            done = (task.result() for task in tasks)
        for lines in done:
            yield from lines
    if reports := [output for output in outputs if is_report(output)]:
        yield from map(str, build.build(recipe, reports))


def _members(recipe: Recipe, outputs: list[Keys], count: int) -> list[Member]:
    grid, members = recipe.model.grid, []
    model = [
        __version__,
        recipe.model.title,
        fingerprint(recipe.model, grid),
        grid and asdict(grid),
    ]
    in_folders = [_has_fixed_names(recipe, output) for output in outputs]
    for seed in range(count):
        own = [
            output | {"path": _numbered(output["path"].absolute(), seed, in_folder)}
            for output, in_folder in zip(outputs, in_folders, strict=True)
        ]
        named = [output | {"path": output["path"].name} for output in own]
        text = json.dumps([model, seed, named], sort_keys=True, default=str)
        first = _numbered(outputs[0]["path"].absolute(), seed, False)
        receipt = first.parent / ".realizations" / f"{first.name}.json"
        members.append(Member(seed, own, receipt, hashlib.sha256(text.encode()).hexdigest()))
    return members


def _numbered(path: Path, seed: int, in_folder: bool) -> Path:
    if in_folder:
        return path.parent / f"realization_{seed:03}" / path.name
    return path.with_name(f"{path.stem}_{seed:03}{path.suffix}")


def _has_fixed_names(recipe: Recipe, output: Keys) -> bool:
    """Whether some of its files have the names that a solver expects, whatever the main one's."""
    first, second = (
        _needs(recipe, output | {"path": _numbered(output["path"], seed, False)}).files
        for seed in (0, 1)
    )
    return not set(first).isdisjoint(second)


def _needs(recipe: Recipe, output: Keys) -> Needs:
    if not is_export(output):
        return Needs(0, 0, [output["path"]])
    assert recipe.model.grid is not None  # `check` has refused that
    return needs(recipe.model, recipe.model.grid, **output)


def _check_room(recipe: Recipe, outputs: list[Keys], missing: list[Member]) -> None:
    for output in (output for member in missing for output in member.outputs):
        clear_leftovers(output["path"])
    new = max(sum(not member.outputs[0]["path"].exists() for member in missing), 1)
    each = [(output, _needs(recipe, output)) for output in outputs] if missing else []
    check_room([(output, own._replace(disk=own.disk * new)) for output, own in each])


def _write(recipe: Recipe, member: Member) -> list[str]:
    drawn = recipe._replace(model=recipe.model.realization(member.seed))
    outputs = [own | {"progress": False} if is_export(own) else own for own in member.outputs]
    member.receipt.unlink(missing_ok=True)
    with together(protected=recipe.inputs):
        results = [build.write(drawn, output, None) for output in outputs]
    # The receipt comes last, so a member that was stopped before it is written again.
    folder = member.receipt.parent
    files = (file for result in results for file in result.files)
    sizes = {os.path.relpath(file, folder): _size(file) for file in files}
    with replacing(member.receipt) as (temporary,):
        temporary.write_text(json.dumps({"checksum": member.checksum, "sizes": sizes}))
    return [str(result) for result in results]


def _size(path: Path) -> int:
    files = path.rglob("*") if path.is_dir() else [path]
    return sum(file.stat().st_size for file in files if not file.is_dir())
