"""Each part of a model as plain data, and back.

The keys here are the saved format. Add keys with defaults; to change one, raise the format's
version and convert the old form in `manifest`.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from pyproj import CRS

from basincvm.building.geometry import Geometry
from basincvm.building.unit import Unit
from basincvm.core.blocks import BlockVolume, Frame
from basincvm.core.errors import InputError
from basincvm.core.files import InputFile
from basincvm.core.grid import Grid
from basincvm.core.line import Line
from basincvm.core.mesh import Mesh
from basincvm.core.picks import Picks, Tops
from basincvm.core.raster import Raster
from basincvm.core.times import TimePicks
from basincvm.core.volume import Volume
from basincvm.core.zones import Zones
from basincvm.evaluator.near_surface import Lognormal
from basincvm.materials.depth import DepthTable, Gradient, Sampled, Template
from basincvm.materials.fit_error import FitError, with_error
from basincvm.materials.heterogeneity import Heterogeneity
from basincvm.materials.layered import LayeredResiduals, Logged
from basincvm.materials.limits import Limits
from basincvm.materials.maps import KrigedMap
from basincvm.materials.material import Material
from basincvm.materials.relations import Relation
from basincvm.materials.through import Between, Faust
from basincvm.materials.zoned import Zoned
from basincvm.surfaces.adapters import Flat
from basincvm.surfaces.extent import Extent
from basincvm.surfaces.faults.damage import DamageZone
from basincvm.surfaces.faults.fault import Fault
from basincvm.surfaces.faults.faulted import Stepped
from basincvm.surfaces.faults.network import Network
from basincvm.surfaces.faults.offsets import Offsets
from basincvm.surfaces.faults.sheet import Sheet
from basincvm.surfaces.horizon import Horizon
from basincvm.surfaces.kriging.drift import Drift
from basincvm.surfaces.kriging.kriged import KrigedSurface
from basincvm.surfaces.kriging.options import Constraints, Options
from basincvm.surfaces.kriging.patches import Patchwork
from basincvm.surfaces.kriging.random_surface import RandomSurface
from basincvm.surfaces.kriging.solution import Solution
from basincvm.surfaces.kriging.system import System
from basincvm.surfaces.kriging.ties import Ties
from basincvm.surfaces.kriging.variogram import Variogram
from basincvm.surfaces.meshed import MeshSurface
from basincvm.surfaces.samples import Samples

# Name in the file: the class, and the arguments that rebuild it, which are also its attributes.
# "key:argument" is one that has another name in the file.
_KINDS: dict[str, tuple[type, str]] = {
    "grid": (Grid, "x y z spacing azimuth average"),
    "unit": (Unit, "name base material thickness onlap fill outline absent edge_dip"),
    "material": (Material, "vp vs rho limits q lateral perturbation origin uplift heterogeneity"),
    "heterogeneity": (Heterogeneity, "sigma horizontal vertical hurst shortest seed"),
    "zoned": (Zoned, "by materials"),
    "zones": (Zones, "edges starts labels field default fill crs"),
    "kriged_map": (KrigedMap, "kriged least step"),
    "layered_residuals": (
        LayeredResiduals,
        "x y ranges weights crs thickness logged waves amplitudes",
    ),
    "layered_logs": (Logged, "station weights response well variances lengths noise"),
    "fit_error": (FitError, "slope_std level_std pivots"),
    "faust": (Faust, "k age_top age_base exponent"),
    "between": (Between, "at_top at_base"),
    "damage_zone": (DamageZone, "reduction inner outer depth fade"),
    "limits": (Limits, " ".join(asdict(Limits()))),
    "relation": (Relation, "law scale shift pairs"),
    "template": (Template, "scale shift scatter"),
    "gradient": (Gradient, "surface gradient scatter"),
    "depth_table": (DepthTable, "depth values scatter"),
    "sampled_function": (Sampled, "depth values"),
    "flat": (Flat, "level"),
    "raster": (Raster, "x y values crs azimuth"),
    "mesh": (Mesh, "vertices triangles crs name"),
    "mesh_surface": (MeshSurface, "mesh"),
    "picks": (Picks, "x y z sigma crs well md systematic posterior"),
    "time_picks": (TimePicks, "x y twt sigma crs datum replacement_velocity"),
    "line": (Line, "x y z crs"),
    "variogram": (Variogram, "model partial_sill range nugget exponent anisotropy azimuth"),
    "kriging_options": (Options, "variogram drift guide anisotropy azimuth engine blunders"),
    "kriging_setting": (Constraints, "offsets anchors below above at_most at_least"),
    "kriging_drift": (
        Drift,
        "plane frame guide level offsets parting:fault_separation upper upper_level",
    ),
    "kriging_samples": (Samples, "x y u:separation terms z noise bias source row"),
    "kriging_system": (System, "samples variogram reach:bias_range weights prior"),
    "kriging_patchwork": (
        Patchwork,
        "samples variogram coefficients bias cells children starts members weights means left_out",
    ),
    "kriging_ties": (Ties, "points radii shifts"),
    "kriging_solution": (Solution, "system ties spikes random"),
    "random_surface": (RandomSurface, "centre plane waves"),
    "kriged": (KrigedSurface, "picks options setting:constraints drift solution left_out causes"),
    "fault": (
        Fault,
        "name surface dip dip_direction detachment throw sense below against tips fade damage",
    ),
    "fault_sheet": (Sheet, "name origin azimuth step v z"),
    "fault_network": (Network, "sheets stops spans"),
    "fault_offsets": (Offsets, "network faults tapers cuts stated rises steps"),
    "stepped": (Stepped, "surface offsets crs"),
    "extent": (Extent, "edges bounded slope steeper"),
    "horizon": (Horizon, "label surface crs fill is_thickness onlap extent is_faulted"),
    "geometry": (Geometry, "ground bases network edge"),
    "volume": (Volume, "x y z vp vs rho crs azimuth datum fill qp qs"),
    "block_volume": (BlockVolume, "blocks tops bottoms ground frame extent datum fill"),
    "block_frame": (Frame, "crs origin azimuth"),
    "lognormal": (Lognormal, "logarithm"),
}
# Keys that 1.0.0 lacked are left out at their defaults, so that its models keep their fingerprints.
_ADDED: dict[str, dict[str, object]] = {
    "material": {"origin": "ground", "uplift": 0.0, "heterogeneity": None},
    "picks": {"posterior": False},
    "relation": {"pairs": ()},
    "gradient": {"scatter": None},
    "depth_table": {"scatter": None},
    "fault": {"damage": None},
    "volume": {"qp": None, "qs": None},
    "kriging_options": {"blunders": "keep"},
    "kriging_setting": {"at_most": (), "at_least": ()},
    "kriging_drift": {"upper": None, "upper_level": (0.0, 1.0)},
    "kriging_system": {"prior": None},
    "kriging_solution": {"spikes": None, "random": None},
    "kriged": {"left_out": None, "causes": None},
}
_NAMES = {kind: name for name, (kind, _) in _KINDS.items()}


def encode(item: object, other: Callable[[object], object]) -> Any:
    """JSON-ready data. `other` encodes what is not known here, such as arrays."""
    if item is None or isinstance(item, str | int | float):
        return item
    if isinstance(item, list | tuple):
        return [encode(each, other) for each in item]
    if isinstance(item, Tops):
        return encode(list(item.values()), other)
    if isinstance(item, Mapping):
        return {"kind": "mapping", "items": encode(list(item.items()), other)}
    if isinstance(item, CRS):
        return {"kind": "crs", "text": item.srs, "wkt": item.to_wkt()}
    if type(item) not in _NAMES:
        return other(item)
    data = {"kind": _NAMES[type(item)]}
    for key, name in _arguments(data["kind"]):
        value = getattr(item, name if hasattr(item, name) else f"_{name}")
        default = _ADDED.get(data["kind"], {}).get(key, ...)
        if type(value) is not type(default) or value != default:
            data[key] = encode(value, other)
    for key in ("inputs", "notes") if not isinstance(item, Zoned) else ():  # its parts have them
        if getattr(item, key, None):
            data[key] = encode(getattr(item, key), other)
    if (error := getattr(item, "_error", None)) is not None:
        data["error"] = encode(error, other)
    return data


def decode(data: Any, array: Callable[[dict[str, Any]], object]) -> Any:
    if isinstance(data, list):
        return tuple(decode(each, array) for each in data)
    if not isinstance(data, dict):
        return data
    if data["kind"] == "array":
        return array(data)
    if data["kind"] == "mapping":
        return dict(decode(data["items"], array))
    if data["kind"] == "crs":
        return CRS(data["text"] if data["text"].upper().startswith("EPSG:") else data["wkt"])
    if data["kind"] not in _KINDS:
        raise InputError(f"it holds a {data['kind']!r}, which needs a newer basincvm")
    given = {name: data[key] for key, name in _arguments(data["kind"]) if key in data}
    kind = _KINDS[data["kind"]][0]
    make = getattr(kind, "_restored", kind)  # of a class that keeps other things than it is given
    item = make(**{name: decode(value, array) for name, value in given.items()})
    if "inputs" in data:
        object.__setattr__(item, "inputs", tuple(InputFile(*file) for file in data["inputs"]))
    if "notes" in data:
        object.__setattr__(item, "notes", tuple(data["notes"]))
    return with_error(item, decode(data["error"], array)) if "error" in data else item


def _arguments(kind: str) -> list[tuple[str, str]]:
    """Each key of the file, with the name of its argument."""
    return [(word.partition(":")[0], word.rpartition(":")[2]) for word in _KINDS[kind][1].split()]
