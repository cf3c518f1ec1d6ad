"""Points observed on a horizon."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from basincvm.core.arrays import Array, finite, floats, frozen, one_each
from basincvm.core.crs import CRSLike, check_coordinates, parse_crs, reproject_with_notes
from basincvm.core.errors import InputError, unknown
from basincvm.core.files import InputFile


class Picks:
    """Points on one horizon: well tops, seismic picks, or points along contours.

    Parameters
    ----------
    x, y
        Position in `crs`.
    z
        Elevation in metres, positive up; or thickness, for an isopach.
    sigma
        Standard error of z in metres, one for all or one each. None means not known.
    crs
        Anything that pyproj accepts. None means the model's.
    well, md
        For well tops: the well's name and the depth along it, by which logs are split.
    systematic
        True if neighbouring points share their error, as on a map or a depth-converted seismic
        horizon. Better data then shift the whole neighbourhood and keep its shape.
    posterior
        True for the result of a calibration, which has already learnt from the wells and from its
        neighbours. A surface follows such picks and takes on their sigma, however many they are.

    Examples
    --------
    >>> picks = Picks([0, 900, 300], [0, 100, 800], [-410, -455, -430], sigma=2)
    >>> len(picks[picks.z < -420])
    2
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        sigma: ArrayLike | None = None,
        crs: CRSLike | None = None,
        *,
        well: ArrayLike | None = None,
        md: ArrayLike | None = None,
        systematic: bool = False,
        posterior: bool = False,
    ) -> None:
        self.x = frozen(np.atleast_1d(finite("x", x)))
        if self.x.ndim != 1:
            raise InputError(f"x must be one-dimensional, not of shape {self.x.shape}")
        count = len(self.x)
        self.y = one_each("y", finite("y", y), count)
        self.z = one_each("z", finite("z", z), count)
        self.sigma = None if sigma is None else one_each("sigma", finite("sigma", sigma), count)
        if self.sigma is not None and (self.sigma < 0).any():
            raise InputError("sigma is a standard error and cannot be negative")
        self.crs = parse_crs(crs)
        check_coordinates(self.x, self.y, self.crs)
        self.well = None if well is None else one_each("well", np.asarray(well, str), count)
        self.md = None if md is None else one_each("md", floats("md", md), count)
        self.systematic, self.posterior = bool(systematic), bool(posterior)
        if self.posterior and (self.systematic or self.sigma is None):
            raise InputError("posterior picks need a sigma, and cannot be systematic too")
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, index: int | slice | ArrayLike) -> Self:
        """The picks chosen by a mask, a slice or indices."""
        arrays = {name: getattr(self, name) for name in ("x", "y", "z", "sigma", "well", "md")}
        return self._with(
            **{name: np.atleast_1d(a[index]) for name, a in arrays.items() if a is not None}
        )

    def __repr__(self) -> str:
        span = f", z {self.z.min():.0f} to {self.z.max():.0f} m" if len(self) else ""
        return f"<Picks: {len(self)} points{span}, {self.crs.name if self.crs else 'no crs'}>"

    def to_crs(self, crs: CRSLike | None) -> Self:
        """The same picks in another CRS. Picks that have none are taken to be in it already."""
        target = parse_crs(crs)
        if self.crs is None:
            check_coordinates(self.x, self.y, target)
        x, y, notes = reproject_with_notes(self.x, self.y, self.crs, target)
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise InputError(f"some picks lie outside the area that {crs} can map; check their crs")
        moved = self._with(x=x, y=y)
        moved.crs, moved.notes = target, self.notes + notes
        return moved

    @property
    def _is_observed(self) -> bool:
        """Whether each pick stands for itself, as a well top does."""
        return not (self.systematic or self.posterior)

    def _with(self, **arrays: Array) -> Self:
        changed = copy.copy(self)
        for name, values in arrays.items():
            setattr(changed, name, frozen(values))
        return changed


def name_key(name: str) -> str:
    """What is compared when names of horizons or wells are matched: not case, not padding."""
    return " ".join(str(name).casefold().split())


class UnknownHorizon(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would put the message in quotes


class Tops(Mapping[str, Any]):
    """`Picks` (or `TimePicks`) by horizon. Names match whatever their case and padding."""

    def __init__(self, picks: Mapping[str, Any]) -> None:
        self._picks = dict(picks)
        self._names = {name_key(name): name for name in picks}

    def __getitem__(self, name: str) -> Any:
        if name_key(name) not in self._names:
            raise UnknownHorizon(unknown("horizon", name, self._picks))
        return self._picks[self._names[name_key(name)]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._picks)

    def __len__(self) -> int:
        return len(self._picks)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {picks!r}" for name, picks in self._picks.items())
