"""A fault as the user describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from basincvm.core.arrays import number
from basincvm.core.errors import InputError, about, check_choice, check_type, listing
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops
from basincvm.core.unions import Ring
from basincvm.surfaces.faults.damage import DamageZone

COMPASS = {name: 45.0 * i for i, name in enumerate(["N", "NE", "E", "SE", "S", "SW", "W", "NW"])}


@dataclass(frozen=True, eq=False)
class Fault:
    """A surface across which horizons jump. The picks on its two sides give the throw.

    Parameters
    ----------
    surface
        A `Mesh`; points on the fault, as `Picks` or rows of (x, y, z); or a trace with a `dip`, as
        a `Line` or rows of (x, y) or (x, y, z). A trace without elevations lies on the ground.
    dip, dip_direction
        Of a trace: degrees from the horizontal, and the side to which it dips, as an azimuth or a
        point of the compass ("NW"). That side is the hanging wall, even if the fault is vertical.
        Points that lie on one section need `dip_direction` for their strike.
    detachment
        Makes a trace listric: it flattens towards this many metres below the trace.
    throw, sense
        The vertical offset in metres, for a horizon with no picks on one side or given as a number
        or function. The hanging wall goes down if `sense` is "normal", and up if "reverse". A
        mapping gives it by unit; a raster or mesh is offset only if its unit is named there.
    below
        Makes it blind: it cuts neither the base of this unit nor anything younger.
    against
        Names of the faults at which it stops. An end that touches one is found without this.
    tips
        Whether the offset fades to zero at its ends. By default it does at an end that lies among
        the picks, and the fault runs straight on from one that does not.
    fade
        Metres from a tip to the full offset. Default: half the fault's length.
    damage
        A `DamageZone`, in which the rock along it is slower.

    Examples
    --------
    >>> Fault("range front", [(0, 0), (2000, 9000)], dip=35, dip_direction="W")
    <Fault 'range front': a trace dipping 35 degrees>
    """

    name: str
    surface: Mesh | Picks | Ring
    _: KW_ONLY
    dip: float | None = None
    dip_direction: float | str | None = None
    detachment: float | None = None
    throw: float | Mapping[str, float] | None = None
    sense: str | None = None
    below: str | None = None
    against: str | Sequence[str] = ()
    tips: bool | None = None
    fade: float | None = None
    damage: DamageZone | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a fault's name must be some text, not {self.name!r}")
        against = (self.against,) if isinstance(self.against, str) else tuple(self.against)
        object.__setattr__(self, "against", against)
        with about(f"fault {self.name!r}"):
            object.__setattr__(self, "surface", _normalised(self.surface, self.dip is not None))
            self._check_dip()
            self._check_throw()
            check_type("damage", self.damage, DamageZone | None, "a DamageZone")
            for key in ("detachment", "fade"):
                if getattr(self, key) is not None and number(key, getattr(self, key)) <= 0:
                    raise InputError(f"{key} must be a positive length in metres")

    @property
    def _shape(self) -> Mesh | Line | Picks:
        """The `surface`, which has one of these forms once the fault is made."""
        return _normalised(self.surface, True)

    def __repr__(self) -> str:
        shape = repr(self.surface) if self.dip is None else f"a trace dipping {self.dip:g} degrees"
        if isinstance(self.surface, Picks):
            shape = f"{len(self.surface)} points"
        return f"<Fault {self.name!r}: {shape}>"

    @property
    def _azimuth(self) -> float | None:
        given = self.dip_direction
        if isinstance(given, str):
            check_choice("dip_direction", given.strip().upper(), COMPASS)
            return COMPASS[given.strip().upper()]
        return None if given is None else number("dip_direction", given)

    def _rise(self, unit: str) -> float | None:
        """How far the user has the hanging wall lifted at the base of `unit`."""
        throw = self.throw.get(unit) if isinstance(self.throw, Mapping) else self.throw
        return None if throw is None else float(throw) * (1 if self.sense == "reverse" else -1)

    def _check_dip(self) -> None:
        directed = self._azimuth is not None
        if isinstance(self.surface, Mesh | Picks):
            if self.dip is not None or self.detachment is not None:
                given = "a mesh has its" if isinstance(self.surface, Mesh) else "points have their"
                raise InputError(f"dip and detachment are for a trace; {given} own shape")
        elif self.dip is None or not 0 < number("dip", self.dip) <= 90:
            raise InputError("a trace needs a dip, over 0 and up to 90 degrees")
        elif not directed and (self.dip < 90 or self.throw is not None):
            raise InputError("give dip_direction, the side of its hanging wall, such as 'NW'")
        elif self.dip == 90 and self.detachment is not None:
            raise InputError("a listric fault needs a dip under 90 degrees")

    def _check_throw(self) -> None:
        if (self.throw is None) != (self.sense is None):
            raise InputError("give throw together with its sense, 'normal' or 'reverse'")
        if self.throw is not None:
            check_choice("sense", self.sense, ["normal", "reverse"])
            throws = self.throw.values() if isinstance(self.throw, Mapping) else [self.throw]
            if any(number("throw", throw) < 0 for throw in throws):
                raise InputError("throw cannot be negative; sense gives its direction")


def _normalised(given: Mesh | Picks | Ring, has_dip: bool) -> Mesh | Line | Picks:
    if isinstance(given, Tops):
        if len(given) != 1:
            raise InputError(f"the table has several names; choose one of {listing(given)}")
        (given,) = given.values()
    if isinstance(given, list | tuple) and given and isinstance(given[0], Mesh | Line):
        if len(given) > 1:
            raise InputError(f"it is given {len(given)} meshes or lines; make a fault of each")
        return given[0]
    if isinstance(given, Mesh | Line | Picks):
        return given
    try:
        x, y, *z = zip(*np.asarray(given, object), strict=True)
    except (TypeError, ValueError):
        raise InputError(
            "its surface must be a Mesh, a Line or a list of (x, y), or points in depth: Picks or "
            "rows of (x, y, z)"
        ) from None
    return Picks(x, y, z[0]) if len(z) == 1 and not has_dip else Line(x, y, z[0] if z else np.nan)
