"""Every benchmark still runs: at a tiny size, and without its peer. Nothing here is timed."""

import runpy
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
NAMES = sorted({path.stem for path in FOLDER.glob("*.py")} - {"common"})
# The folders of real data that a benchmark is given.
REAL_DATA = {
    "blind_logs": ["northsea"],
    "blind_wells": ["northsea"],
    "realizations": ["northsea"],
    "well_databases": ["northsea", "athabasca"],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::basincvm.BasinCVMWarning")  # so few data earn many
@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_runs_and_reports(name, request, monkeypatch, tmp_path, capsys):
    arguments = [request.getfixturevalue("data") / own for own in REAL_DATA.get(name, [])]
    arguments += [tmp_path] * (name == "whole_sichuan")
    script = FOLDER / f"{name}.py"
    monkeypatch.setenv("BASINCVM_TINY", "1")
    monkeypatch.setattr(sys, "argv", [str(own) for own in (script, *arguments)])
    monkeypatch.syspath_prepend(FOLDER)
    try:
        runpy.run_path(str(script), run_name="__main__")  # in this process, to import only once
    finally:
        for module in ("common", "build"):  # the second is an example's
            sys.modules.pop(module, None)
    assert any(map(str.isdigit, capsys.readouterr().out))
