"""How a surface is to be kriged: the user's options, and what the rest of the model demands."""

from dataclasses import dataclass

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, check_choice
from basincvm.core.picks import Picks
from basincvm.core.unions import SurfaceLike
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.kriging.variogram import MODELS, Variogram


@dataclass(frozen=True)
class Options:
    """The arguments of `krige` that a unit's `kriging` may hold."""

    variogram: Variogram | str | None = None
    drift: str | None = None
    guide: SurfaceLike | None = None
    anisotropy: float | None = None
    azimuth: float | None = None
    engine: str = "basincvm"
    blunders: str = "keep"

    def __post_init__(self) -> None:
        if not isinstance(self.variogram, Variogram | None):
            check_choice("variogram model", self.variogram, MODELS)
        if self.drift is not None:
            check_choice("drift", self.drift, ["linear"])
        check_choice("value of blunders", self.blunders, ["keep", "drop"])
        check_choice("engine", self.engine, ["basincvm", "pykrige"])
        if isinstance(self.variogram, Variogram) and (self.anisotropy, self.azimuth) != (
            None,
            None,
        ):
            raise InputError("with a Variogram, give anisotropy and azimuth to the Variogram")
        if self.anisotropy is not None and number("anisotropy", self.anisotropy) < 1:
            raise InputError("anisotropy is the longest range over the shortest, so at least 1")
        if (self.anisotropy in (None, 1)) != (self.azimuth is None) and self.anisotropy != 1:
            raise InputError("give anisotropy and azimuth together")


@dataclass(frozen=True)
class Constraints:
    """What is known of a surface besides its picks: the faults that reach it, points to krige
    with the picks, and points that it stays below or above. It may touch those `at_most` and
    `at_least`."""

    offsets: Offsets | None = None
    anchors: tuple[Picks, ...] = ()
    below: tuple[Picks, ...] = ()
    above: tuple[Picks, ...] = ()
    at_most: tuple[Picks, ...] = ()
    at_least: tuple[Picks, ...] = ()
