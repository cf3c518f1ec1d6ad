"""The command line. Each command imports what it needs, so that --help is quick."""

import signal
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from basincvm.core.errors import BasinCVMError, BasinCVMWarning, InputError, about, check_choice
from basincvm.core.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Source = Annotated[Path, typer.Argument(help="A TOML recipe or a saved model.", metavar="MODEL")]
Scheduler = Annotated[
    str | None, typer.Option(help="Of a Dask cluster, to write Zarr.", metavar="ADDRESS")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"basincvm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Build layered 3-D seismic velocity models of sedimentary basins."""


@app.command()
def demo(folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("demo")) -> None:
    """Write the inputs and recipe of a synthetic Sichuan-like basin, and build it."""
    from basincvm.demo.run import run

    for line in run(folder):
        print(line)


@app.command()
def check(source: Source) -> None:
    """Say how every input is read, fit and krige, and say what each export needs."""
    from basincvm.recipe import build, load

    recipe = load.load_recipe(source)
    needs = build.check(recipe, recipe.exports or build.likely_exports(recipe))
    print(recipe.model, *recipe.model.notes, *needs, sep="\n")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="Any input.", metavar="FILE")],
    kind: Annotated[
        str | None,
        typer.Option(help="The key of its source, such as picks or heads, if that is misjudged."),
    ] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(help="A key of its source, in TOML: unit='ft'. May be repeated."),
    ] = None,
) -> None:
    """Say what a file is, how it will be read and why, and the line for a recipe."""
    from basincvm.recipe.build import settings
    from basincvm.recipe.inspecting import describe

    print(describe(file, kind, settings(option or [])))


@app.command()
def build(
    source: Source,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            help="A file to write in place of the recipe's exports; .cvm saves the model. "
            "May be repeated.",
        ),
    ] = None,
    format: Annotated[str | None, typer.Option(help="If the suffix does not show it.")] = None,
    scheduler: Scheduler = None,
    realizations: Annotated[
        int | None,
        typer.Option(
            help="Write numbered files for so many members of the model's ensemble, on any cluster "
            "too. Those that are written already are kept. 0 writes the model itself.",
            metavar="N",
        ),
    ] = None,
) -> None:
    """Build the model and write it on the recipe's grid."""
    from basincvm.recipe import build, load

    if format and not output:
        raise InputError("--format applies to the files given with -o")
    recipe = load.load_recipe(source)
    outputs = [{"path": path, **({"format": format} if format else {})} for path in output or []]
    for note in recipe.model.notes:
        print(note)
    if count := recipe.realizations if realizations is None else realizations:
        from basincvm.recipe.members import build_members

        for line in build_members(recipe, outputs or recipe.exports, count, scheduler):
            print(line, flush=True)
        return
    for result in build.build(recipe, outputs or recipe.exports, scheduler):
        print(result)


@app.command()
def export(
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The main file, root name or folder.")
    ],
    format: Annotated[str | None, typer.Option(help="If the suffix does not show it.")] = None,
    option: Annotated[
        list[str] | None, typer.Option(help="Of the format, in TOML: min_vs=500. May be repeated.")
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            help="A key of [grid], in TOML: spacing=100, or around.frequency=1. May be repeated."
        ),
    ] = None,
    scheduler: Scheduler = None,
    sources: Annotated[
        Path | None,
        typer.Option(help="A table, QuakeML or CMTSOLUTION. The output is then a folder to run."),
    ] = None,
    stations: Annotated[Path | None, typer.Option(help="A table or StationXML.")] = None,
) -> None:
    """Write the model in one format, on its own grid or another."""
    from basincvm.recipe import build, load

    options, changes = build.settings(option or []), build.settings(grid or [])
    recipe = load.load_recipe(source)
    flags = {"format": format, "sources": sources, "stations": stations}
    options |= {"path": output} | {key: str(own) for key, own in flags.items() if own}
    build.change_grid(recipe, changes, options)
    print(*build.build(recipe, [options], scheduler))


@app.command()
def query(
    source: Source,
    x: Annotated[
        float | None, typer.Option("-x", help="Easting, by default in the model's CRS.")
    ] = None,
    y: Annotated[float | None, typer.Option("-y", help="Northing.")] = None,
    z: Annotated[list[float] | None, typer.Option("-z", help="Elevation; may be repeated.")] = None,
    depth: Annotated[
        list[float] | None, typer.Option(help="Metres below the ground; may be repeated.")
    ] = None,
    points: Annotated[Path | None, typer.Option(help="A table of x, y and z or depth.")] = None,
    crs: Annotated[
        str | None, typer.Option(help="Of x and y; EPSG:4326 for longitude and latitude.")
    ] = None,
) -> None:
    """Print Vp, Vs, density and unit at points, as CSV."""
    from numpy.typing import ArrayLike

    from basincvm.model.model import basin_of
    from basincvm.recipe.load import load
    from basincvm.sampling.points import write_csv

    flags = {"x": x, "y": y, "z": z, "depth": depth}
    given: Mapping[str, ArrayLike] = {name: own for name, own in flags.items() if own is not None}
    if set(given) not in ([set()] if points else [{"x", "y", "z"}, {"x", "y", "depth"}]):
        raise InputError("give -x and -y with either -z or --depth, or else --points alone")
    basin = basin_of(load(source))
    if points:
        from basincvm.readers.points import read_points

        given = read_points(points, crs)
    for line in write_csv(basin, given, crs, sys.stdout).lines():
        print(line, file=sys.stderr)


@app.command()
def report(
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", help="The page to write.")] = Path(
        "report.html"
    ),
) -> None:
    """Write one HTML page of the inputs, misties, fits, limits, maps and sections."""
    from basincvm.plot._report.page import write_report
    from basincvm.recipe.load import load_recipe

    recipe = load_recipe(source)
    if output.resolve() in recipe.inputs:
        raise InputError(f"{output} is one of the inputs; choose another name")
    write_report(output, recipe.model)
    print(f"wrote {output}")


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(help="A TOML recipe or a saved model.", metavar="OLD")],
    new: Annotated[Path, typer.Argument(help="Another.", metavar="NEW")],
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="The maps, as .html, .png or .nc. May be repeated."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            help="A key of [grid], in TOML: spacing=100. May be repeated. By default the model's "
            "grid is coarsened to 200 columns a side."
        ),
    ] = None,
) -> None:
    """List the inputs, picks and settings that differ, and how far each map moved."""
    from basincvm.plot._changes import SUFFIXES, write_changes
    from basincvm.recipe import build, compare, load

    outputs, keys = output or [], build.settings(grid or [])
    for path in outputs:
        with about(path):
            check_choice("suffix", path.suffix.lower(), SUFFIXES)
    before, after = load.load_recipe(old), load.load_recipe(new)
    inputs = [own for own in before.inputs | after.inputs if own.exists()]
    for path in outputs:
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is one of the inputs; choose another name")
    changes = compare.changes_of(before.model, after.model, keys or None, coarse=not keys)
    print(changes.attrs["summary"])
    write_changes(outputs, changes, before.model.inputs + after.model.inputs)
    for path in outputs:
        print(f"wrote {path}")


@app.command()
def explore(
    source: Source,
    old: Annotated[
        Path | None, typer.Option(help="A second model, to show differences from.", metavar="MODEL")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Start with this realization.")] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(help="A key of [grid], in TOML: z=[-3000,500]. May be repeated."),
    ] = None,
    port: Annotated[int, typer.Option(help="On 127.0.0.1; by default any that is free.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Serve a page of maps, profiles and sections on this machine, until Ctrl-C."""
    from basincvm.explorer.opening import serve_until_interrupted
    from basincvm.recipe.build import settings

    serve_until_interrupted(source, old, seed, settings(grid or []), port, not no_browser)


def main() -> None:
    # A batch scheduler ends a job with SIGTERM; exiting normally removes the partial files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    with warnings.catch_warnings():
        shown: set[str] = set()

        def show(message: Warning | str, *_: object, **__: object) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                print(f"warning: {message}", file=sys.stderr)

        warnings.simplefilter("always", BasinCVMWarning)
        warnings.showwarning = show
        try:
            app(prog_name="basincvm")
        except BasinCVMError as error:
            sys.exit(f"error: {error}")
