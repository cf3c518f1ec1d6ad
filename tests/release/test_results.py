"""The classes of results can be imported, for annotations, from the namespace that returns them."""

import subprocess
import sys
from importlib import import_module

import public
import pytest

RESULTS = public.results()


def namespace_of(name):
    method, _, _ = name.rpartition(".")
    if method:
        return f"basincvm.calibrate.{method}"
    return "basincvm.calibrate" if ".calibrate." in RESULTS[name].__module__ else "basincvm"


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_can_be_imported_but_only_by_name(name):
    kind, namespace = RESULTS[name], import_module(namespace_of(name))
    assert getattr(namespace, kind.__name__) is kind
    assert kind.__name__ not in namespace.__all__


@pytest.mark.slow
def test_mypy_knows_each_result(tmp_path):
    lines = [f"import {namespace_of(name)}" for name in RESULTS]
    lines += [f"reveal_type({namespace_of(n)}.{kind.__name__})" for n, kind in RESULTS.items()]
    (script := tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-implicit-reexport"]
    done = subprocess.run([*command, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert [name for name, kind in RESULTS.items() if kind.__module__ not in done.stdout] == []
