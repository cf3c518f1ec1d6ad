"""After a full disk, an interrupt or a kill, a set of outputs is all old or all new."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import writers
from writers import GRID, WRITERS, contents, version

import basincvm as cvm
from basincvm.core import leftovers
from basincvm.exporters import hdf5
from basincvm.plot._changes import write_changes
from basincvm.recipe import build
from basincvm.recipe.loaded import Recipe

resource = pytest.importorskip("resource")


def several_outputs(model, folder):
    names = ["m.nc", "m.vo", "m.cvm", "m.tif"]
    model.grid = GRID
    build.build(Recipe(model, [], set()), [{"path": folder / name} for name in names])


EVERY = WRITERS | {
    "build": several_outputs,
    "write_tsurf": lambda model, folder: cvm.write_tsurf(
        folder / "m.ts", model.surfaces["topography"].to_mesh(GRID)
    ),
    "write_picks": lambda model, folder: cvm.write_picks(
        folder / "m.csv", {"ground": model.surfaces["topography"].to_picks(1)}
    ),
}


class Trial:
    """A folder that holds the old outputs, and knows what the new ones would be."""

    def __init__(self, write, tmp_path):
        self.write, self.folder, self.kept = write, tmp_path / "out", tmp_path / "kept"
        write(version(1), tmp_path / "new")
        write(version(0), self.kept)
        self.old, self.new = contents(self.kept), contents(tmp_path / "new")
        assert self.old != self.new
        self.reset()

    def reset(self):
        shutil.rmtree(self.folder, ignore_errors=True)
        shutil.copytree(self.kept, self.folder)

    def run(self):
        self.write(version(1), self.folder)

    @property
    def state(self):
        found = contents(self.folder)
        return "old" if found == self.old else "new" if found == self.new else sorted(found)


@contextmanager
def room_for(size):
    """No file of this process can grow beyond `size` bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def at_renames(folder, before=lambda count: None, after=lambda count: None):
    """Calls these about each rename in `folder`, but for those inside a Zarr store."""
    count, rename = 0, os.replace

    def watched(source, target, **options):
        nonlocal count
        if not Path(target).is_relative_to(folder) or ".zarr" in str(Path(target).parent):
            return rename(source, target, **options)
        before(count := count + 1)
        rename(source, target, **options)
        after(count)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", watched)
        patch.setattr(os, "rename", watched)
        yield


def on(number, action):
    return lambda count: action() if count == number else None


def interrupt():
    raise KeyboardInterrupt


def refuse():
    raise OSError(5, "Input/output error")


@pytest.mark.parametrize("name", EVERY)
def test_every_output_against_a_full_disk_and_an_interrupt_at_each_rename(tmp_path, name):
    trial = Trial(EVERY[name], tmp_path)
    largest = max(map(len, trial.new.values()))
    for size in (0, 300, largest // 4, largest // 2, largest * 9 // 10, largest - 1):
        with pytest.raises(cvm.OutputError, match="File too large"), room_for(size):
            trial.run()
        assert trial.state == "old"

    renames = []
    with at_renames(trial.folder, renames.append):
        trial.run()
    assert trial.state == "new"  # without the old model's companions, too
    assert renames
    for number in renames:
        trial.reset()
        with pytest.raises(cvm.OutputError), at_renames(trial.folder, on(number, refuse)):
            trial.run()
        assert trial.state == "old"
        with (
            pytest.raises(KeyboardInterrupt),
            at_renames(trial.folder, after=on(number, interrupt)),
        ):
            trial.run()
        assert trial.state == ("old" if len(renames) > 1 else "new")
        ctrl_c = on(number, lambda: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt), at_renames(trial.folder, ctrl_c):
            trial.run()
        assert trial.state == "new"


@pytest.mark.parametrize("name", EVERY)
def test_a_kill_at_any_rename_mixes_nothing_and_the_next_write_repairs_it(tmp_path, name):
    """A kill leaves the folder as it is at that moment, so a copy stands for one."""
    trial, copies = Trial(EVERY[name], tmp_path), []

    def copy(count):
        copies.append(shutil.copytree(trial.folder, tmp_path / f"killed {count}"))

    with at_renames(trial.folder, copy):
        trial.run()
    for number, trial.folder in enumerate(copies):
        shown = contents(trial.folder, hidden=False).items()
        assert shown <= trial.old.items() or shown <= trial.new.items()
        if not number:
            assert dict(shown) == trial.old
            trial.run()
        else:
            with pytest.warns(cvm.BasinCVMWarning, match="killed among its renames"):
                trial.run()
        assert trial.state == "new"


@pytest.mark.parametrize("name", ["netcdf.nc", "sw4-sfile.sfile"])
def test_ctrl_c_within_a_write_by_hdf5_is_not_lost(tmp_path, monkeypatch, name):
    trial, write = Trial(WRITERS[name], tmp_path), hdf5._Stream.write

    def interrupted(stream, data):
        signal.raise_signal(signal.SIGINT)
        return write(stream, data)

    monkeypatch.setattr(hdf5._Stream, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        trial.run()
    assert trial.state == "old"


KILLED = """
import os, sys, writers
from pathlib import Path
def kill(event, args):
    if event == "os.rename" and Path(args[1]).name == "m_vs@@":
        os.kill(os.getpid(), 9)
sys.addaudithook(kill)
writers.WRITERS["voxet.vo"](writers.version(1), Path(sys.argv[1]))
"""


def apart(code, *words, start=()):
    paths = [str(Path(writers.__file__).parent), *sys.path]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    command = [*start, sys.executable, "-c", code, *words]
    return subprocess.run(command, env=env, capture_output=True, text=True)


def test_a_reader_finds_out_that_the_writer_was_killed(tmp_path):
    trial = Trial(WRITERS["voxet.vo"], tmp_path)
    assert apart(KILLED, trial.folder).returncode == -9
    with pytest.raises(cvm.InputError, match="m.vo: a write was killed .* Write it again"):
        cvm.read_voxet(trial.folder / "m.vo")
    with pytest.warns(cvm.BasinCVMWarning, match="restored .*m.vo"):
        version(0).save(trial.folder / "another.cvm")
    (trial.folder / "another.cvm").unlink()
    assert trial.state == "new"


def test_renames_that_cannot_be_undone_lose_nothing(tmp_path):
    trial = Trial(WRITERS["awp"], tmp_path)
    with (
        pytest.raises(cvm.OutputError, match=r"nor put the earlier files back.*\.earlier"),
        at_renames(trial.folder, lambda count: refuse() if count > 3 else None),
    ):
        trial.run()
    assert set(trial.old.values()) <= set(contents(trial.folder).values())
    with pytest.warns(cvm.BasinCVMWarning, match="restored"):
        trial.run()
    assert trial.state == "new"


def test_the_files_of_a_writer_that_may_be_alive_are_named_and_kept(tmp_path, write):
    alive = f"{leftovers._machine()}-{os.getppid()}-00ff"
    tokens = [alive, "0badf00d-77-00ff", "0badf00d"]  # here, on another machine, and of 1.0.0
    theirs = [write(f".m.cvm.{token}.partial", "in progress") for token in tokens]
    unrelated = write(".other.nc.0badf00d-78-00ff.partial", "in progress")
    with pytest.warns(cvm.BasinCVMWarning, match="another process") as said:
        version(0).save(tmp_path / "m.cvm")
    assert all(own.exists() and any(own.name in str(w.message) for w in said) for own in theirs)
    theirs[0].unlink()
    for own in (*theirs[1:], unrelated):
        os.utime(own, (0, own.stat().st_mtime - 2 * 86_400))
    version(0).save(tmp_path / "m.cvm")
    assert sorted(tmp_path.iterdir()) == [unrelated, tmp_path / "m.cvm"]


def test_a_report_and_a_comparison_meet_a_full_disk(tmp_path):
    page = tmp_path / "d.html"
    page.write_text("earlier")
    changes = cvm.compare(version(0), version(1), GRID)[["vs30"]]
    for write in [
        lambda: cvm.write_report(page, cvm.Model(version(0).crs, 0, [], cvm.Material(6000)), GRID),
        lambda: write_changes([tmp_path / "d.nc", page], changes, ()),
    ]:
        with pytest.raises(cvm.OutputError, match="d.html.*File too large"), room_for(25_000):
            write()
        assert contents(tmp_path) == {"d.html": b"earlier"}


def test_the_demo_meets_a_full_disk(tmp_path):
    from basincvm.demo.run import run

    with pytest.raises(cvm.OutputError, match="File too large"), room_for(2000):
        list(run(tmp_path))
    assert not contents(tmp_path)


SMALL_DISK = """
import gc, shutil, sys, basincvm as cvm
from pathlib import Path
from writers import WRITERS, contents, version
disk, usage = Path(sys.argv[1]), shutil.disk_usage
shutil.disk_usage = lambda _: usage(disk.parent)  # as if it filled after the first look
for name, write in WRITERS.items():
    gc.collect()  # netCDF tries once more to close a file that failed, which takes room
    before = usage(disk).used
    write(version(1), out := disk / "out")
    needed = usage(disk).used - before
    write(version(0), out)
    old = contents(out)
    for room in (0, needed // 3, needed * 2 // 3, needed - 4096):
        (disk / "filler").write_bytes(bytes(usage(disk).free - room // 4096 * 4096))
        try:
            write(version(1), out)
        except cvm.OutputError as error:
            print(name, "No space left" in str(error), contents(out) == old)
        (disk / "filler").unlink()
        shutil.rmtree(out / "m.zarr.partial", ignore_errors=True)
    shutil.rmtree(out)
"""


@pytest.mark.slow
def test_every_output_on_a_small_file_system_that_really_fills(tmp_path):
    mount = f'mount -t tmpfs -o size=8m small "{tmp_path}" && exec "$@"'
    start = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if not shutil.which("unshare") or apart("", start=start).returncode:
        pytest.skip("this process may not mount a file system of its own")
    done = apart(SMALL_DISK, tmp_path, start=start)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [f"{name} True True" for name in WRITERS for _ in range(4)]
