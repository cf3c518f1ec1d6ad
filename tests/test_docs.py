import ast
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import basincvm as cvm
from basincvm.calibrate import Section, teleseismic, waveform
from basincvm.exporters.export import FORMATS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_code_runs_on_the_demo(page, tmp_path, monkeypatch, copy_demo_inputs):
    copy_demo_inputs(tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert "cvm" in names


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere_and_toml_parses(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles
            ]
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python skip")], ids=lambda p: p.name
)
def test_code_that_needs_the_readers_own_data_has_calls_that_fit(page):
    ours = {"cvm": cvm, "Section": Section, "teleseismic": teleseismic, "waveform": waveform}
    calls = [
        node
        for node in ast.walk(ast.parse("\n".join(blocks(page, "python skip"))))
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[0] in ours
    ]
    assert calls
    for call in calls:
        signature = inspect.signature(eval(ast.unparse(call.func), ours))
        signature.bind(*call.args, **{own.arg: own.value for own in call.keywords})


@pytest.mark.slow
def test_the_tutorial_runs_as_it_is_written(tmp_path):
    page, script = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), ["set -e"]
    script.append(f'basincvm() {{ "{sys.executable}" -m basincvm "$@"; }}')
    for language, code in re.findall(r"^```(sh|toml)\n(.*?)^```", page, re.S | re.M):
        script.append(code if language == "sh" else f"cat >> recipe.toml <<'END'\n\n{code}END")
    done = subprocess.run(["bash", "-c", "\n".join(script)], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert b"NEW-1" in done.stdout
    written = {"report.html", "basin.nc", "changes.html", "run/run.sh"}
    assert {name for name in written if (tmp_path / "mine" / name).stat().st_size} == written


def test_every_format_is_in_the_docstring_and_on_the_page():
    page = (ROOT / "docs" / "exports.md").read_text("utf-8")
    assert [own for own in FORMATS if f'"{own}"' not in cvm.export.__doc__] == []
    assert [own for own in FORMATS if f"`{own}`" not in page] == []


def test_every_page_is_in_the_readme_and_in_the_site():
    lists = [(ROOT / name).read_text("utf-8") for name in ("README.md", "mkdocs.yml")]
    assert [page.name for page in PAGES[1:] if not all(page.name in own for own in lists)] == []
