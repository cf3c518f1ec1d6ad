"""Velocities on a 3-D grid of nodes, such as a tomographic model."""

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, number
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs
from basincvm.core.errors import InputError, check_choice
from basincvm.core.files import InputFile

UNREAD_Q = "its file holds Q, which is not used; read it with q=True, or say q=False"


class Volume:
    """A basement given at nodes and interpolated linearly. Above the top node its value holds.

    Parameters
    ----------
    x, y
        Node positions in `crs`, evenly spaced or not. None for a 1-D model.
    z
        Elevations of the nodes in metres. One given twice makes a step.
    vp, vs, rho
        Shape (z, y, x), or (z,) for a 1-D model, in SI units; NaN where there are no data. Give Vp
        or Vs. The rest follow Brocher's relations.
    azimuth
        Degrees by which the grid is turned clockwise about the node of least x and y.
    datum
        "ground" if z counts from the model's ground and not from sea level.
    fill
        "extend" takes the nearest data for places outside, below or in a hole. By default the
        model's `fill` applies, and without one they are an error.
    qp, qs
        Its own quality factors, in the shape of `vp`. Without `qp`, that is twice Qs.
    """

    def __init__(
        self,
        x: ArrayLike | None,
        y: ArrayLike | None,
        z: ArrayLike,
        vp: ArrayLike | None = None,
        vs: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        crs: CRSLike | None = None,
        *,
        azimuth: float = 0.0,
        datum: str = "sea level",
        fill: str | None = None,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
    ) -> None:
        if vp is None and vs is None:
            raise InputError("a volume needs vp or vs")
        check_choice("datum", datum, ["sea level", "ground"])
        if fill is not None:
            check_choice("fill", fill, ["extend"])
        given = {"z": z} if x is None and y is None else {"z": z, "y": y, "x": x}
        axes = {name: _axis(name, values) for name, values in given.items()}
        self.z: Array = axes["z"][0]
        self.y, self.x = (axes[n][0] if n in axes else None for n in "yx")
        self.vp, self.vs, self.rho = (
            None if values is None else _property(name, values, list(axes.values()))
            for name, values in [("vp", vp), ("vs", vs), ("rho", rho)]
        )
        if qs is None and qp is not None:
            raise InputError("a volume that has qp needs qs too")
        self.qs = None if qs is None else _quality("qs", qs, list(axes.values()))
        twice = None if self.qs is None else frozen(2 * self.qs)
        self.qp = twice if qp is None else _quality("qp", qp, list(axes.values()))
        self.crs, self.azimuth = parse_crs(crs), number("azimuth", azimuth)
        self.datum, self.fill = datum, fill
        if self.x is not None and self.y is not None:
            check_coordinates(self.x, self.y, self.crs)
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        names = ("vp", "vs", "rho", "qp", "qs")
        given = {n: v for n in names if (v := getattr(self, n)) is not None}
        nodes = " x ".join(map(str, next(iter(given.values())).shape[::-1]))
        return f"<Volume of {', '.join(given)}: {nodes} nodes>"


def _axis(name: str, given: ArrayLike | None) -> tuple[Array, slice]:
    axis = finite(name, np.nan if given is None else given)
    order = slice(None, None, -1 if axis.ndim == 1 and axis.size and axis[0] > axis[-1] else 1)
    steps = np.diff(axis[order]) if axis.ndim == 1 else np.empty(0)
    if not steps.any() or (steps < 0).any() or (name != "z" and not steps.all()):
        raise InputError(f"a volume's {name} needs two or more nodes, in order")
    return frozen(axis[order]), order


def _property(name: str, given: ArrayLike, axes: list[tuple[Array, slice]]) -> Array:
    values, known = _nodes(name, given, axes)
    if known.min() <= 0 or known.max() > 20_000:
        raise InputError(
            f"{name} runs from {known.min():g} to {known.max():g}. It must be absolute and "
            "positive, with NaN for holes and water."
        )
    if known.max() < 20:
        wrong, right = ("g/cm3", "kg/m3") if name == "rho" else ("km/s", "m/s")
        raise InputError(f"{name} of {np.median(known):.3g} looks like {wrong}; give {right}")
    return values


def _quality(name: str, given: ArrayLike, axes: list[tuple[Array, slice]]) -> Array:
    values, known = _nodes(name, given, axes)
    if known.min() <= 0:
        raise InputError(f"{name} falls to {known.min():g}. It must be positive, or NaN for holes.")
    if known.max() < 1:
        raise InputError(f"{name} of {np.median(known):.3g} looks like 1/Q; give Q")
    return values


def _nodes(name: str, given: ArrayLike, axes: list[tuple[Array, slice]]) -> tuple[Array, Array]:
    """In the order of the ascending axes; and those that are known."""
    values, shape = floats(name, given), tuple(len(axis) for axis, _ in axes)
    if values.shape != shape:
        raise InputError(f"{name} has shape {values.shape}, not (z, y, x) = {shape}")
    if not (known := values[np.isfinite(values)]).size:
        raise InputError(f"{name} holds no values")
    values = np.where(np.isfinite(values), values, np.nan).astype(np.float32)
    return frozen(values[tuple(order for _, order in axes)]), known
