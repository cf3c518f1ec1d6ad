"""Hooks for MkDocs: the pages that the site adds to this folder's.

The README and the examples' are taken as they are, the reference is made from the docstrings, and
the gallery's figures are drawn by its own code.
"""

import contextlib
import inspect
import io
import posixpath
import re
import tempfile
from pathlib import Path
from types import ModuleType

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import basincvm
from basincvm import calibrate
from basincvm.demo.inputs import write_inputs

ROOT = Path(__file__).parents[1]
EXAMPLES = {
    f"examples/{own.parent.name}.md": own for own in sorted(ROOT.glob("examples/*/README.md"))
}
# By their places in the site
BORROWED = {"index.md": ROOT / "README.md", "LICENSE.txt": ROOT / "LICENSE"} | EXAMPLES
BORROWED |= {f"examples/{own.name}": own for own in ROOT.glob("examples/notebooks/*.ipynb")}
MODULES = [basincvm, basincvm.plot, basincvm.hazard, calibrate]
MODULES += [calibrate.hv, calibrate.gravity, calibrate.teleseismic, calibrate.waveform]
REFERENCE = {f"reference/{own.__name__.rpartition('.')[2]}.md": own for own in MODULES}
CODE = re.compile(r"^```python\n(.*?)^```\n", re.S | re.M)


def on_config(config: MkDocsConfig) -> None:
    parts = {title: pages for part in config.nav or () for title, pages in part.items()}
    parts["Examples"] += EXAMPLES
    parts["Reference"] += REFERENCE


def on_files(files: Files, config: MkDocsConfig) -> None:
    contents: dict[str, str | bytes] = {name: own.read_bytes() for name, own in BORROWED.items()}
    contents |= {name: _reference(module) for name, module in REFERENCE.items()}
    contents |= {f"gallery/{n}.png": image for n, image in enumerate(_gallery())}
    for name, content in contents.items():
        files.append(File.generated(config, name, content=content))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    source = BORROWED.get(name, ROOT / "docs" / name)

    def in_the_site(link: re.Match[str]) -> str:
        target = (source.parent / link[1]).resolve()
        places = {own.resolve(): place for place, own in BORROWED.items()}
        if target.is_relative_to(docs := (ROOT / "docs").resolve()):
            places[target] = target.relative_to(docs).as_posix()
        place = places.get(target)
        return f"]({posixpath.relpath(place, posixpath.dirname(name))}" if place else link[0]

    markdown = re.sub(r"\]\(([^)#:]+)(?=[)#])", in_the_site, markdown)
    if name == "gallery.md":
        numbers = iter(range(markdown.count("```python")))
        markdown = CODE.sub(lambda code: f"{code[0]}\n![](gallery/{next(numbers)}.png)\n", markdown)
    return re.sub(r"^(```\w+) skip$", r"\1", markdown, flags=re.M)  # a mark for the tests


def _reference(module: ModuleType) -> str:
    short = module.__name__.replace("basincvm", "cvm")
    lines = [f"# {short}", inspect.getdoc(module) or ""]
    for name in sorted(dir(module), key=str.lower):
        item = getattr(module, name)
        is_ours = getattr(item, "__module__", "").startswith("basincvm")
        if is_ours and callable(item) and not name.startswith("_"):
            options = f"    options: {{heading: {name}, toc_label: {name}}}"
            lines.append(f"::: {item.__module__}.{item.__name__}\n{options}")
    return "\n\n".join(lines)


def _gallery() -> list[bytes]:
    """The last figure of each block of code."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    images, names = [], dict[str, object]()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("demo").mkdir()
        write_inputs(Path("demo"))
        for code in CODE.findall((ROOT / "docs" / "gallery.md").read_text("utf-8")):
            exec(code, names)
            plt.savefig(file := io.BytesIO(), dpi=90)
            plt.close("all")
            images.append(file.getvalue())
    return images
