"""Picks of the interfaces between layers that are defined by their Vs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from basincvm.building.blunders import blunder_notes
from basincvm.building.builder import ground_surface
from basincvm.building.description import surface_or_sources
from basincvm.calibrate._profiles import Profile, checked, places_of
from basincvm.core.arrays import finite, number
from basincvm.core.crs import CRSLike, model_crs
from basincvm.core.errors import InputError
from basincvm.core.picks import Picks, Tops
from basincvm.core.tally import Tally
from basincvm.core.unions import SurfaceLike
from basincvm.surfaces.horizon import Horizon


class Interfaces(NamedTuple):
    """By layer: what a `Unit` takes as its `base`, and as its `not_reached`."""

    picks: Tops
    not_reached: Tops


def pick_interfaces(
    profiles: Sequence[Profile],
    boundaries: Mapping[str, float],
    topography: SurfaceLike,
    crs: CRSLike,
    *,
    error: float = 0.05,
    systematic: bool = False,
) -> Interfaces:
    """Find where each profile passes from one layer into the next.

    Each interface lies where it leaves the least thickness on the wrong side, so a thin stiff bed
    does not count as the next layer.

    Parameters
    ----------
    boundaries
        By the layer's name, from the top down: the Vs in m/s at which it ends. The last is the top
        of bedrock. Where a profile steps straight into bedrock, the other interfaces are cut, and
        count as not reached; give their units ``onlap=True``.
    topography, crs
        Those of the model.
    error, systematic
        The picks' sigma as a fraction of their depth, but at least 1 m; and whether neighbours
        share it, as along a survey.
    """
    profiles, crs = checked("profiles", profiles), model_crs(crs)
    limits = finite("boundaries", list(boundaries.values()))
    if not len(limits) or limits[0] < 20 or (np.diff(limits) <= 0).any():
        raise InputError("boundaries are velocities in m/s that rise from each layer to the next")
    if not 0 <= number("error", error) < 1:
        raise InputError(f"error is a fraction of depth, such as 0.05, not {error}")
    places = places_of(profiles, crs)
    surface = Horizon("topography", ground_surface(surface_or_sources(topography, crs), crs), crs)
    blunder_notes([surface])
    ground = surface(places.x.copy(), places.y.copy(), Tally())
    names = np.array([own.name or f"profile {n}" for n, own in enumerate(profiles, 1)])
    depths = np.array([[_crossing(own, limit) for own in profiles] for limit in limits])
    ends = np.array([own.depth[-1] for own in profiles])
    picks, bounds = {}, {}
    for number_, (layer, depth) in enumerate(zip(boundaries, depths, strict=True), 1):
        cut = np.isfinite(depth) & (depths[-1] <= depth + 1) & (number_ < len(limits))
        errors = np.maximum(error * np.nan_to_num(depth, posinf=0), 1.0)
        z = ground - np.nan_to_num(depth, posinf=0)
        found = Picks(places.x, places.y, z, errors, crs, well=names, systematic=systematic)
        picks[layer] = found[np.isfinite(depth) & ~cut]
        # Under another name, as a well with a pick of bedrock counts as having passed all above.
        renamed = np.where(cut, np.char.add(names, " at bedrock"), names)
        bottoms = Picks(places.x, places.y, np.where(cut, z, ground - ends), crs=crs, well=renamed)
        bounds[layer] = bottoms[cut | np.isinf(depth)]
    return Interfaces(Tops(picks), Tops(bounds))


def _crossing(profile: Profile, limit: float) -> float:
    """Infinite if it lies below the profile, and NaN if above one that starts underground."""
    depth, excess = profile.depth, profile.vs - limit
    turns = np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0))
    share = excess[turns] / (excess[turns] - excess[turns + 1])
    levels = np.r_[depth[0], depth[turns] + share * np.diff(depth)[turns], depth[-1]]
    slow = (-1.0) ** (np.arange(len(levels) - 1) + (excess[0] >= 0))
    # A step at the very end, as where a borehole stops on bedrock, has a little weight too.
    best = int(np.r_[0, np.cumsum(slow * (np.diff(levels) + 1e-6))].argmax())
    if best == 0 and depth[0] > 1:
        return np.nan
    return np.inf if best == len(levels) - 1 else float(levels[best])
