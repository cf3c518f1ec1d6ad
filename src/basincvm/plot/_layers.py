"""Figures of a layered section, and of its fit to gravity and reflection times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from basincvm.calibrate._section import Section
from basincvm.core.arrays import Array
from basincvm.core.errors import check_type
from basincvm.plot._axes import axes, check_result, exaggerated, legend

if TYPE_CHECKING:
    from basincvm.calibrate.gravity import Inversion


def layered_section(
    section: Section,
    others: dict[str, Section] | None = None,
    *,
    exaggeration: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A `calibrate.Section` with its nodes. The bases of `others`, by label, are broken lines."""
    check_type("the first argument", section, Section)
    ax, (x, levels) = axes(ax, 10, 4), section._levels()
    lowest = min(own._levels()[1].min() for own in [section, *(others or {}).values()])
    bottom = lowest - 0.12 * (levels.max() - lowest)
    edges = np.vstack([levels, np.full(len(x), bottom)]) / 1000
    for n, (name, colour) in enumerate(zip(section.names, _colours(section), strict=True)):
        label = f"{name}\nVp {section.vp[n]:.0f}, Vs {section.vs[n]:.0f} m/s; "
        label += f"{section.rho[n]:.0f} kg/m\N{SUPERSCRIPT THREE}"
        label += ", on average" * (name in section.gradients)
        ax.fill_between(
            x / 1000, *edges[n : n + 2], color=colour if section.vs[n] else "lightblue", label=label
        )
    for base in section.bases.values():
        ax.plot(base.x / 1000, base.z / 1000, ".-", color="black", linewidth=1, markersize=4)
    for (label, other), colour in zip(
        (others or {}).items(), ["0.25", "C0", "C2", "C4"] * 9, strict=False
    ):
        for n, base in enumerate(other.bases.values()):
            ax.plot(
                x / 1000, base(x) / 1000, "--", color=colour, linewidth=1, label=label * (not n)
            )
    ax.set(xlim=x[[0, -1]] / 1000, ylim=(bottom / 1000, levels.max() / 1000))
    legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1))
    return exaggerated(ax, exaggeration)


def time_section(section: "Section | Inversion", *, ax: Axes | None = None) -> Axes:
    """A section as time migration would show it. For the result of `gravity.invert`, the start is
    broken lines and any migrated times are dots."""
    from basincvm.calibrate import gravity

    check_type("the first argument", section, Section | gravity.Inversion, "a Section or its fit")
    result, section = (
        (None, section) if isinstance(section, Section) else (section, section.section)
    )
    ax, x = axes(ax, 10, 4), np.union1d(section._levels()[0], np.linspace(*section._span, 300))
    times = gravity.time_section(section, x).to_numpy().T
    edges = np.vstack([0 * x, times, np.full(len(x), 1.15 * times.max())])
    for n, (name, colour) in enumerate(zip(section.names, _colours(section), strict=True)):
        ax.fill_between(x / 1000, *edges[n : n + 2], color=colour, label=name)
    ax.plot(x / 1000, times.T, color="black", linewidth=1)
    if result is not None:
        start = gravity.time_section(result.start, x)
        ax.plot(x / 1000, start, "--", color="0.25", linewidth=1)[0].set_label("start")
        if len(picks := result.data[result.data["migrated"]]):
            ax.plot(picks["x"] / 1000, picks["observed"], "C0.", markersize=4, label="picked")
    ax.set(xlim=x[[0, -1]] / 1000, ylim=(edges.max(), 0))
    ax.set(xlabel="Distance (km)", ylabel="Two-way time (s)")
    legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1))
    return ax


def gravity_fit(
    result: "Inversion",
    others: dict[str, Section] | None = None,
    *,
    ax: Sequence[Axes] | None = None,
) -> Sequence[Axes]:
    """The result of `gravity.invert`, on axes for any gravity, any times, and the section."""
    check_result(result, "unknowns", "gravity.invert")
    kinds = sorted(set(result.data["layer"] != ""))
    if ax is None:
        import matplotlib.pyplot as plt

        size, heights = (11, 4.5 + 2.2 * len(kinds)), [*[1] * len(kinds), 2]
        _, panels = plt.subplots(
            len(heights), sharex=True, height_ratios=heights, figsize=size, layout="constrained"
        )
        ax = cast(Sequence[Axes], panels)  # an array of them
    for (layer, _), own in result.data.sort_values("x").groupby(["layer", "offset"], sort=False):
        panel, x = ax[kinds.index(bool(layer))], own["x"] / 1000
        labels = ("",) * 3 if panel.lines else ("observed", "predicted", "with what it leaves out")
        panel.plot(x, own["observed"], ".", color="0.5", markersize=4, label=labels[0])
        gaps = (
            np.flatnonzero(np.diff(x) > 5 * np.median(np.diff(x))) + 1
            if len(x) > 1
            else np.empty(0, int)
        )
        broken = (np.insert(a.to_numpy(), gaps, np.nan) for a in (x, own["predicted"]))
        panel.plot(*broken, color="C3", linewidth=1, label=labels[1])
        if own["allowed"].any():
            whole = (
                np.insert(a.to_numpy(), gaps, np.nan)
                for a in (x, own["predicted"] + own["allowed"])
            )
            panel.plot(*whole, ":", color="C3", linewidth=1, label=labels[2])
    for panel, is_time in zip(ax, kinds, strict=False):
        panel.set_ylabel("Two-way time (s)" if is_time else "Gravity (mGal)")
        panel.yaxis.set_inverted(is_time)
        legend(panel, loc="upper left", bbox_to_anchor=(1.01, 1))
    layered_section(result.section, {"start": result.start} | (others or {}), ax=ax[-1])
    ax[-1].set_autoscale_on(False)
    for name, errors in result.std.items():
        x, z = result.section.bases[name]
        ax[-1].errorbar(
            x / 1000, z / 1000, errors.clip(0, 1e5) / 1000, fmt="none", color="black", linewidth=0.8
        )
    return ax


def _colours(section: Section) -> Array:
    return colormaps["YlOrBr"](np.linspace(0.08, 0.7, len(section.names)))
