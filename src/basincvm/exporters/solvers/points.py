"""The sources and stations of a simulation, set into the model and checked against the domain."""

import re
from collections import Counter

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.errors import InputError, listing, warn_of
from basincvm.core.grid import PointsLike
from basincvm.core.tally import Tally
from basincvm.exporters.job import Job
from basincvm.exporters.solvers.domain import Domain
from basincvm.readers.earthquakes import Earthquakes, read_earthquakes
from basincvm.readers.stations import Stations, read_stations

_REMEDY = "Grid.around gives a grid that holds them"


def placed_sources(job: Job, given: PointsLike, domain: Domain) -> Earthquakes:
    """With z as an elevation. One that is outside is refused, as the run would be of another."""
    sources = read_earthquakes(given, job.model.crs)
    ground = _ground(job, domain, sources.x, sources.y)
    z = sources.z + ground if sources.is_from_ground else sources.z
    faults = [
        fault or (f"{height:,.0f} m above the ground" if height > 0.5 else "")
        for fault, height in zip(domain.faults(sources.x, sources.y, z), z - ground, strict=True)
    ]
    if outside := _named(sources.names, faults):
        raise InputError(
            f"{len(outside)} source(s) are outside the usable interior: {listing(outside)}. "
            f"The {domain}. {_REMEDY}"
        )
    return sources._replace(z=np.minimum(z, ground), is_from_ground=False)


def placed_stations(
    job: Job, given: PointsLike, domain: Domain, at_own_elevation: bool = False
) -> tuple[Stations, list[str]]:
    """Those in the interior, with the model's ground as their elevation; and the summary's lines.

    With `at_own_elevation`, one that has an elevation keeps it.
    """
    stations = read_stations(given, job.model.crs)
    ground = _ground(job, domain, stations.x, stations.y)
    misfits = np.nan_to_num(stations.elevations - ground)
    stations = stations._replace(elevations=ground + misfits * at_own_elevation)
    faults = domain.faults(stations.x, stations.y, stations.z)
    outside, inside = _named(stations.names, faults), np.array(faults) == ""
    if not inside.any():
        raise InputError(
            f"no station is in the usable interior: {listing(outside)}. The {domain}. {_REMEDY}"
        )
    notes = warn_of("station(s) are outside the usable interior, and left out", outside)
    stations, misfits = stations.part(inside), misfits[inside]
    notes.append(f"stations: {len(misfits)}")
    if abs(misfits[worst := np.abs(misfits).argmax()]) >= 1:
        notes[-1] += (
            f", at {'their own elevations' if at_own_elevation else 'the ground of the model'}; "
            f"the elevation of {stations.names[worst]} is {misfits[worst]:+.0f} m from the ground"
        )
    return stations, notes


def _ground(job: Job, domain: Domain, x: Array, y: Array) -> Array:
    """NaN beyond the sides, where the model may have none. A section's is that on its line."""
    inside = np.array(domain.faults(x, y, np.full(len(x), np.nan))) == ""
    ground, places = np.full(len(x), np.nan), (x[inside], y[inside])
    if inside.any():
        places = domain.to_map(*domain.to_frame(*places)) if domain.is_section else places
        ground[inside] = job.basin.geometry.ground(places[0], places[1], Tally())
    return ground


def _named(names: Array, faults: list[str]) -> list[str]:
    return [f"{name} ({fault})" for name, fault in zip(names, faults, strict=True) if fault]


def labels(longest: int, prefix: str, *choices: Array) -> list[str]:
    """For each point, the first of its names that is its own and can stand in a file's name.

    >>> labels(8, "S", np.array(["AB", "ab", "C 1", "D"]), np.array(["X_AB", "Y_ab", "C 1", "D"]))
    ['X_AB', 'Y_ab', 'S003', 'D']
    """
    found, taken = [""] * len(choices[0]), set[str]()
    for names in choices:
        counts = Counter(name.lower() for name in names.tolist())
        for n, name in enumerate(names.tolist()):
            is_own = counts[name.lower()] == 1 and name.lower() not in taken
            if not found[n] and is_own and re.fullmatch(rf"[\w-]{{1,{longest}}}", name, re.ASCII):
                found[n] = name
                taken.add(name.lower())
    for n in range(len(found)):
        number = n + 1
        while not found[n]:
            if (name := f"{prefix}{number:03}").lower() not in taken:
                found[n] = name
                taken.add(name.lower())
            number += len(found)
    return found


def station_labels(stations: Stations, longest: int) -> tuple[list[str], list[str]]:
    """The names that the solver is given, and a line of the summary if any is not the code."""
    found = labels(longest, "S", stations.codes, np.char.replace(stations.names, ".", "_"))
    pairs = zip(stations.names, stations.codes, found, strict=True)
    changed = [f"{name} as {label}" for name, code, label in pairs if label != code]
    return found, [f"renamed for the solver: {listing(changed, len(changed))}"] * bool(changed)
