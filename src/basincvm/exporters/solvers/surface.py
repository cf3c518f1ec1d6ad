"""How far the Vs that a solver has at its surface is from the model's at the ground."""

from collections.abc import Callable

import numpy as np

from basincvm.core.arrays import Array
from basincvm.core.tally import Tally
from basincvm.exporters.frames import Place
from basincvm.exporters.solvers.medium import ElasticMedium

_PLACES_A_SIDE = 24
_NEAR = 0.1  # a difference that needs no remedy


def spread(count: int, most: int = _PLACES_A_SIDE) -> Array:
    """Some of `count` indices, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


class Probe:
    """Some columns, at which the medium is sampled just as it is for the solver's file."""

    def __init__(self, medium: ElasticMedium, x: Array, y: Array) -> None:
        self.medium = medium
        self.columns = medium.job.basin.geometry.columns(x.flatten(), y.flatten(), Tally())
        self.ground = self.columns.ground

    @classmethod
    def across(cls, medium: ElasticMedium, shape: tuple[int, int], place: Place) -> "Probe":
        most = _PLACES_A_SIDE**2 // len(rows := spread(shape[0]))
        return cls(medium, *place(*np.meshgrid(rows, spread(shape[1], most), indexing="ij")))

    def at_ground(self) -> Array:
        return self.medium.sample(self.columns, self.ground[None], None, Tally())["vs"][0]

    def at_level(self, z: Array, step: float | Array) -> Array:
        return self._levels(z, step)[0]

    def between_levels(self, z: Array, origin: float, step: float) -> Array:
        """Interpolated among flat levels that lie `step` apart, one of them at `origin`."""
        above = origin + step * np.ceil((z - origin) / step)
        upper, lower, _ = self._levels(above, step)
        return upper + (lower - upper) * (above - z) / step

    def _levels(self, top: Array, step: float | Array) -> Array:
        """With those below, which a vertical mean needs."""
        z = top - np.arange(3)[:, None] * step
        return self.medium.sample(self.columns, z, self.medium.job.grid.average, Tally())["vs"]


def surface_vs(
    probe: Probe,
    seen: Callable[[float], Array],
    cause: str,
    otherwise: str = "",
    spacing: str = "dz",
) -> str:
    """The line of the summary. `seen` gives the solver's Vs at the probe for a vertical step.

    The remedy is the first halving of that step that brings nineteen places in twenty near.
    """
    true, step = probe.at_ground(), probe.medium.job.grid.spacing[2]
    errors = seen(step) / true - 1
    model = "the model's" + " after min_vs" * (probe.medium.floor.min_vs is not None)
    if np.abs(errors).max() < 0.005:
        return f"surface Vs: the solver's is {model}, at each of {len(true)} places tried"
    low, median, high = (
        f"{own + 0:+.0f}%" for own in np.percentile(100 * errors, [0, 50, 100]).round()
    )
    text = (
        f"surface Vs: the solver's differs from {model} by a median {median}, and by {low} to "
        f"{high} at {len(true)} places"
    )
    if np.quantile(np.abs(errors), 0.95) <= _NEAR:
        return text
    remedy = f"Not even a {spacing} of {step / 64:.3g} m would mend that"
    for finer in step / 2 ** np.arange(1, 7):
        if np.quantile(np.abs(seen(finer) / true - 1), 0.95) <= _NEAR:
            remedy = f"A {spacing} of {finer:.3g} m would bring 95% of them within {_NEAR:.0%}"
            break
    if probe.medium.job.grid.average:
        cause += ", and each value is a vertical mean"
    return ". ".join(filter(None, [f"{text}, as {cause}", remedy, otherwise]))


def surface_on_flat_levels(probe: Probe, levels: Array, otherwise: str = "") -> str:
    """For a mesh that follows the ground, through a file whose levels do not."""
    share = abs(levels[1] - levels[0]) / probe.medium.job.grid.spacing[2]
    return surface_vs(
        probe,
        lambda step: probe.between_levels(probe.ground, levels[0], share * step),
        "the ground falls between flat levels",
        otherwise,
    )


def surface_below(probe: Probe, datum: float | None, cells: float) -> str:
    """For a code with a flat surface, whose first level lies so many `cells` under it."""
    top = probe.ground if datum is None else np.full_like(probe.ground, datum)
    cause = f"the first level lies {'half a cell below' if cells else 'at'} "
    cause += "the ground" if datum is None else "the datum"
    return surface_vs(
        probe,
        lambda step: probe.at_level(top - cells * step, step),
        cause,
        "Without a datum, depths count from the ground" * (datum is not None),
        "spacing",
    )
