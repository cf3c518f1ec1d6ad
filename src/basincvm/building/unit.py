"""One layer of a model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, about, check_choice
from basincvm.core.picks import Picks, Tops
from basincvm.core.unions import LinesLike, PicksLike, SurfaceLike
from basincvm.core.volume import Volume
from basincvm.materials.material import Material
from basincvm.materials.zoned import Zoned, as_material
from basincvm.surfaces.horizon import FILLS
from basincvm.surfaces.kriging.options import Options


@dataclass(frozen=True, eq=False)
class Unit:
    """A layer, from the base of the one above (or the ground) down to its own base.

    Parameters
    ----------
    base
        Elevation of its base: a number, `Picks`, `TimePicks` or a list of them (kriged by the
        model), a `Mesh`, a `Surface`, a DataArray or f(x, y).
    material
        A `Material`, a `Zoned` one, or a 1-D `Volume`.
    thickness
        An isopach in any of the same forms, hung from the unit's top. If both are given as picks,
        those of the base correct the isopach.
    kriging
        Arguments of `krige` for its picks, such as ``{"drift": "linear"}``.
    onlap
        By default the base cuts older surfaces that rise above it. If True it stops against them.
    fill
        Where the base has no data: "extend" it from the nearest data, or take the unit to be
        "absent". By default the model's `fill` applies.
    not_reached
        `Picks` of the bottoms of wells. The base stays below each well that has no pick of it or
        of an older base.
    outline
        Closed `Line` objects or lists of (x, y), outside which the unit is absent. By default the
        model's.
    absent
        `Picks` of wells that lack the unit, and closed lines around outcrops of older rock.
    edge_dip
        The steepest angle, in degrees, at which it thins to nothing towards those places, unless
        a well shows a steeper one. 90 leaves it as thick as it is, right up to the edge.
    """

    name: str
    base: SurfaceLike | None = None
    material: Material | Zoned | Volume = None  # type: ignore[assignment]
    _: KW_ONLY
    thickness: SurfaceLike | None = None
    kriging: Mapping[str, Any] | None = None
    onlap: bool = False
    fill: str | None = None
    not_reached: PicksLike | None = None
    outline: LinesLike | None = None
    absent: Picks | Tops | LinesLike | Sequence[Picks | Tops | LinesLike] | None = None
    edge_dip: float = 30.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a unit's name must be some text, not {self.name!r}")
        with about(f"unit {self.name!r}"):
            if self.base is None and self.thickness is None:
                raise InputError("give its base or its thickness")
            object.__setattr__(self, "material", as_material(self.material))
            for key in self.kriging or {}:
                check_choice("kriging option", key, vars(Options()))
            if self.fill is not None:
                check_choice("fill", self.fill, FILLS)
            if not 0 < number("edge_dip", self.edge_dip) <= 90:
                raise InputError("edge_dip must be over 0 and at most 90 degrees")


def plain_names(names: list[str]) -> list[str]:
    """Names that are safe in any header, variable name or file name, and all different."""
    plain = [re.sub(r"[^a-z0-9]+", "_", name.casefold()).strip("_")[:60] for name in names]
    if all(plain) and len(set(plain)) == len(plain):
        return plain
    return [f"{name or 'unit'}_{code}" for code, name in enumerate(plain)]
