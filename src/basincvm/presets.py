"""Published materials.

`sichuan` holds the units of the Sichuan basin model of Wang, Hubbard, Plesch, Shaw and Wang (2016).
"""

from types import MappingProxyType

from basincvm.materials.depth import Template
from basincvm.materials.limits import Limits
from basincvm.materials.material import Material
from basincvm.materials.relations import Relation

__all__ = ["sichuan"]

_VS = Relation("brocher", scale=0.8706, shift=147.85)

sichuan = MappingProxyType(
    {
        # As published, Vp is 97 m/s at the ground and below Vs down to 5 m.
        "quaternary": Material(Template(0.85, -1100), _VS, limits=Limits(min_vp=1500)),
        "mesozoic": Material(Template(0.57, 2200), _VS),
        "paleozoic": Material(Template(0.9, 1100), _VS),
        "proterozoic": Material(Template(0.32, 4500), _VS),
    }
)
