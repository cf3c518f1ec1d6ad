"""Build a velocity model of the northern North Sea from public well tops and sonic logs."""

import argparse
import shutil
from dataclasses import replace
from pathlib import Path

import figures
import sources
import tops

import basincvm as cvm

HERE = Path(__file__).parent
COLUMNS = ["well", "horizon", "x", "y", "kb", "md"]


def prepare(data: Path, output: Path) -> None:
    """Put the recipe and everything that it names in `output`."""
    (output / "logs").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(HERE / "recipe.toml", output / "recipe.toml")
    logged = []
    for path in sorted((data / "sonic").glob("*.las")):
        shutil.copyfile(path, output / "logs" / path.name)
        logged.append(path.stem.replace("_", "/", 1).replace("_", " "))
    wells = tops.read_wells(data / "raw" / "wellboreExplorationAll.csv")
    every = tops.read_tops(data / "raw" / "strat_litho_wellbore.csv", wells)
    mapped = tops.for_mapping(every, logged)
    mapped[COLUMNS].to_csv(output / "tops.csv", index=False)
    every.loc[every.well.isin(logged), COLUMNS].to_csv(output / "log_tops.csv", index=False)
    print(f"{len(mapped)} tops from {mapped.well.nunique()} wells, and {len(logged)} logs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="holds raw/ and sonic/; else downloaded")
    parser.add_argument("--output", type=Path, default=HERE / "output")
    parser.add_argument("--spacing", type=float, help="a coarser map spacing in m, for a quick try")
    parser.add_argument("--server", default=sources.SERVER, help="a mirror to download from")
    options = parser.parse_args()

    data = options.data or options.output / "downloads"
    if options.data is None:
        sources.download(data, options.server)
    data = data / "northsea" if (data / "northsea").is_dir() else data
    if not (data / "raw").is_dir() or not (data / "sonic").is_dir():
        parser.error(f"{data} must hold the folders raw/ and sonic/; see README.md")
    prepare(data, options.output)

    model = cvm.load(options.output / "recipe.toml")
    print(model, *model.notes, sep="\n")
    grid = model.grid
    assert grid is not None
    if options.spacing:
        grid = replace(grid, spacing=(options.spacing, options.spacing, grid.spacing[2]))
    for name in ("northsea.nc", "northsea.txt"):
        print(cvm.export(model, grid, options.output / name))
    figures.draw(model, grid, options.output)


if __name__ == "__main__":
    main()
