"""The nodes of a velocity model as its file gives them: which variable or column is which."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pyproj import CRS

from basincvm.core.arrays import Array
from basincvm.core.crs import CRSLike, choose_crs, looks_like_degrees, parse_crs, reproject
from basincvm.core.errors import InputError, check_choice, listing
from basincvm.readers import cf
from basincvm.readers.reading import Reading
from basincvm.readers.tables import layered
from basincvm.readers.tables.headings import SPREADS, is_unit, letters, parse_heading, words_of
from basincvm.readers.tables.positions import BY_ORDER, crs_of, is_latitude_first, positions
from basincvm.readers.tables.table import Columns, Table
from basincvm.readers.voxet import MAX_CELLS

if TYPE_CHECKING:
    import xarray as xr

PROPERTIES = ("vp", "vs", "rho")
NAMES = {"vp": "Vp", "vs": "Vs", "rho": "density", "qp": "Qp", "qs": "Qs"}

# Words after a property's name, as in vs_mean, that leave it what it is; and that do not.
_SAME = {"mean", "median", "avg", "average", "iso", "isotropic", "voigt", "final", "model", "abs"}
_SAME |= {"kms", "km", "m", "s", "ms", "mps", "gcc", "kgm3"}
_OTHER = SPREADS | {*PROPERTIES, "ratio", "var", "variance", "min", "max", "low", "high", "upper"}
_OTHER |= {"lower", "pert", "perturbation", "anom", "anomaly", "diff", "pct", "percent", "rel"}
_OTHER |= {"res", "resolution", "dws", "hits", "count", "mask", "flag", "grad", "gradient", "aniso"}
_OTHER |= {"ref", "reference", "init", "initial", "start", "errors", "stdv", "q", "30"}
_DERIVED = r"^(?!.*absolute).*(perturbation|anomal|uncertainty (of|in)|standard (dev|err))"
_LONG_NAMES = {
    "vp": r"(isotropic)?(p|compressional)(wave)?(velocity|speed)",
    "vs": r"(isotropic)?(s|shear)(wave)?(velocity|speed)",
    "rho": r"(bulk|mass)?density",
}
_QUALITIES = {"qp": ("qalpha", "qp"), "qs": ("qmu", "qbeta", "qs")}
_HALF_SPACE = ["inf", "infinity", "\N{INFINITY}", "half-space", "halfspace", "half space"]
_LAYERS = {
    "thickness": r"h|thk|thick|(layer)?thickness",
    "top": r"(layer|z|depth|depthto|depthof)?top(depth|oflayer)?",
    "base": r"(layer|z|depth|depthto|depthof)?(base|bot|bottom)(depth|oflayer)?",
}


class Nodes(NamedTuple):
    """`places` are x and y in `crs` and the level as written, and broadcast against `values`."""

    reading: Reading
    places: list[Array]
    values: dict[str, tuple[str, Array, str | None]]  # by role, with their name and unit
    level: str  # its name
    unit: str | None
    positive: str | None
    is_stated: bool  # whether that sign is the file's word, and not only implied by a name
    crs: CRS | None = None
    datum: str = "sea level"
    meaning: str = ""  # of the level, if it is not that of nodes
    is_open: bool = False  # whether the last layer is a half-space


def q_among(names: Iterable[str]) -> dict[str, str]:
    """The names of Qp and Qs by role, if there is one of Qs."""
    spelt = {letters(re.sub(r"[(\[].*", "", name)): name for name in names}
    found = {role: spelt[key] for role, keys in _QUALITIES.items() for key in keys if key in spelt}
    return found if "qs" in found else {}


def _is_other(word: str) -> bool:
    return word in _OTHER or bool(
        re.match(r"\d*(sig|std|err|unc|pert|sem?$|ci\d*$|iqr|mad$)", word)
    )


def _described(role: str, variables: list["xr.DataArray"], reading: Reading) -> str | None:
    """The one variable whose long name makes it this property."""
    found = [
        str(own.name)
        for own in variables
        if re.fullmatch(_LONG_NAMES[role], letters(parse_heading(_long_name(own)).name))
    ]
    if len(found) == 1:
        reading.note(f"{found[0]!r} is taken to be {role}, by its long name")
    return found[0] if len(found) == 1 else None


def _long_name(variable: "xr.DataArray") -> str:
    return str(variable.attrs.get("long_name", "")).casefold()


def _is_derived(variable: "xr.DataArray") -> bool:
    """Whether it is an error or a perturbation, whatever its name."""
    return cf.unit_of(variable) in ("%", "percent") or bool(
        re.search(_DERIVED, _long_name(variable))
    )


def property_among(role: str, names: list[str], reading: Reading) -> str | None:
    """The name that means this property as a whole: vs or vs_mean, but not vs_std or vp_vs."""
    ranks: dict[int, list[str]] = {}
    for name in names:
        heading, (first, *rest) = parse_heading(name), words_of(name) or [""]
        if heading.role == role:
            ranks.setdefault(0, []).append(name)
        elif parse_heading(first).role == role and not any(map(_is_other, rest)):
            is_same = all(word in _SAME or is_unit(word) for word in rest)
            ranks.setdefault(1 if is_same else 2, []).append(name)
    if not ranks:
        return None
    if len(found := ranks[min(ranks)]) > 1:
        raise InputError(
            f"{listing(map(repr, found))} could each be {role}; "
            f"choose with columns={{{role!r}: ...}}"
        )
    if min(ranks) == 2:
        reading.warn(
            f"{found[0]!r} is taken to be {role}; give columns={{{role!r}: ...}} to be sure"
        )
    return found[0]


def from_dataset(
    data: "xr.Dataset",
    crs: CRSLike | None,
    columns: Columns,
    null: float | None,
    reading: Reading,
    q: bool,
) -> Nodes:
    names = [str(name) for name in data.variables]
    for name in columns.values():
        check_choice("variable", name, names)
    free = [name for name in names if name not in columns.values()]
    reading.written = {name: cf.unit_of(data[name]) or "" for name in names}
    derived = [name for name in free if _is_derived(data[name])]
    absolute = [name for name in free if name not in derived]
    chosen = {r: columns.get(r) or property_among(r, absolute, reading) for r in PROPERTIES}
    if not (chosen["vp"] or chosen["vs"]):
        variables = [data[name] for name in absolute]
        chosen = {r: chosen[r] or _described(r, variables, reading) for r in PROPERTIES}
    for name in derived:
        if (role := parse_heading(name).role) in PROPERTIES and not chosen[role]:
            raise InputError(
                f"{name!r} is described as a perturbation or an error, but {role} must be "
                f"absolute. If it is, give columns={{{role!r}: {name!r}}}"
            )
    chosen |= q_among(free) | {r: columns[r] for r in _QUALITIES if r in columns} if q else {}
    found = {role: data[name] for role, name in chosen.items() if name}
    first = found.get("vp", found.get("vs"))
    axes: dict[str | None, list[xr.DataArray]] = {
        role: [data[name]] for role, name in columns.items()
    }
    for own in (data[name] for name in free):
        role = cf.axis_role(own) or parse_heading(str(own.name).partition("_")[0]).role
        role = "depth" if role == "tvdss" else role
        if role not in columns and first is not None and set() < set(own.dims) <= set(first.dims):
            axes.setdefault(role, []).append(own)
    levels = [(role, own) for role in ("depth", "z") for own in axes.get(role, [])]
    if not levels or first is None:
        raise InputError(
            f"no depth or z, or no vp or vs, among {listing(names, 20)}; give columns="
        )
    plane, in_degrees = _plane(axes, columns, first, data)
    # A 2-D "elevation" or "depth_to_basement" is a map, and no level of the nodes.
    flat = {dim for own in plane for dim in own.dims}
    role, level = min(
        levels,
        key=lambda own: (
            own[0] not in columns,
            set(own[1].dims) <= flat and len(flat) < 3,
            own[0] != "depth",
            not parse_heading(str(own[1].name)).role,
            -own[1].ndim,
        ),
    )
    if first.size > MAX_CELLS or first.ndim != (3 if plane else 1):
        raise InputError(
            f"{first.name} needs 1 or 3 dimensions with coordinates, and under {MAX_CELLS:,} nodes"
        )

    def spread(array: "xr.DataArray", values: Array | None = None) -> Array:
        if not set(array.dims) <= set(first.dims):
            raise InputError(f"{array.name} and {first.name} have different dimensions")
        own = array.variable if values is None else array.variable.copy(data=values)
        missing = [dim for dim in first.dims if dim not in array.dims]
        return np.asarray(own.set_dims([*missing, *array.dims]).transpose(*first.dims), float)

    stated = cf.stated_crs(first, data, crs, in_degrees) if plane else None
    system = choose_crs(crs, stated)
    places = [spread(own) * (1 if in_degrees else cf.on_map(own, system)) for own in plane]
    for own, name in zip(plane, ("longitude", "latitude") if in_degrees else "xy", strict=False):
        reading.take(str(own.name), name, "its name or attributes")
    values = {
        own: (str(a.name), spread(a, cf.values_of(a, null, reading)), cf.unit_of(a))
        for own, a in found.items()
    }
    if "unit" in data and "flag_meanings" in data["unit"].attrs:  # a voxet of ours, with its water
        wet = spread(data["unit"]) < 0
        values = {own: (n, np.where(wet, np.nan, a), u) for own, (n, a, u) in values.items()}
    remark, sense = str(level.attrs.get("long_name", "")).casefold(), cf.sense_of(level)
    is_depth = role == "depth" or "depth" in f"{remark} {level.attrs.get('standard_name')}"
    return Nodes(
        reading,
        [*places, spread(level)],
        values,
        str(level.name),
        cf.unit_of(level),
        sense or ("down" if is_depth else "up"),
        bool(sense),
        system,
        "ground" if "surface" in remark and "sea" not in remark else "sea level",
    )


def _plane(
    axes: dict[str | None, list["xr.DataArray"]],
    columns: Columns,
    first: "xr.DataArray",
    data: "xr.Dataset",
) -> tuple[list["xr.DataArray"], bool]:
    """The coordinates on the map, and whether they are degrees.

    The grid's own axes serve if they are longitude and latitude, or have a grid mapping. Else any
    that have more dimensions do, for those of a rotated grid are only distances along it.
    """
    pairs = [
        ([x, y], roles[0] == "lon", roles[0] in columns)
        for roles in [("x", "y"), ("lon", "lat")]
        for x in axes.get(roles[0], [])
        for y in axes.get(roles[1], [])
        if x.ndim == y.ndim or x.name not in first.dims
    ]
    has_mapping = "grid_mapping" in first.attrs or "grid_mapping" in first.encoding

    def rank(pair: tuple[list["xr.DataArray"], bool, bool]) -> tuple[bool, bool, int, bool]:
        (x, y), in_degrees, is_named = pair
        are_axes = x.name in first.dims and y.name in first.dims and not cf.is_rotated(x)
        is_guess = not (cf.axis_role(x) and cf.axis_role(y))
        suits = in_degrees or (has_mapping and _agrees(x, y, axes, first, data))
        return not is_named, not (are_axes and suits), -(x.ndim + y.ndim) + 9 * is_guess, in_degrees

    return min(pairs, key=rank)[:2] if pairs else ([], False)


def _agrees(
    x: "xr.DataArray",
    y: "xr.DataArray",
    axes: dict[str | None, list["xr.DataArray"]],
    first: "xr.DataArray",
    data: "xr.Dataset",
) -> bool:
    """Whether the grid mapping puts the last node where its longitude and latitude are."""
    others = [own for role in ("x", "y") for own in axes[role] if own.ndim > 1]
    if others or not {"lon", "lat"} <= set(axes):
        return not others
    try:
        crs = cf.crs_of(first, data)
    except InputError:
        return False
    lon, lat = (np.asarray(axes[role][0].values, float).ravel()[-1:] for role in ("lon", "lat"))
    east, north = reproject(lon, lat, parse_crs("EPSG:4326"), crs)
    own = [float(axis.values.ravel()[-1]) * cf.on_map(axis, crs) for axis in (x, y)]
    return crs is not None and bool(np.hypot(east - own[0], north - own[1])[0] < 500)


def from_table(table: Table, crs: CRSLike | None, has_columns: bool, q: bool) -> Nodes:
    if not table.has_header and not has_columns:
        if len(table.headings) not in (5, 6):
            raise InputError(
                "it has no header; name its columns, as in columns={'depth': 1, 'vs': 2} or, for "
                "layers, columns={'thickness': 1, 'vs': 2}"
            )
        roles = ["x", "y", "depth", *PROPERTIES][: len(table.headings)]
        table.assume({role: column for column, role in enumerate(roles)}, BY_ORDER)
    for column in table.matching("dep"):
        table.chosen.setdefault("depth", column)
    has_plane = table.find("x", "lon") is not None
    if not has_plane:
        table.null += _HALF_SPACE
    layers, values = None if has_plane else _layer_column(table), _properties(table, q)
    datum = "ground" if table.stated.below_ground else "sea level"
    if layers:
        return _from_layers(table, *layers, values)._replace(datum=datum)
    level = table.need("depth", "tvdss", "z")
    system, places = _places(table, crs) if has_plane else (parse_crs(crs), [])
    places.append(table.numbers(level))
    if (blank := np.isnan(np.sum(places, axis=0))).any():
        raise InputError(f"{table.where(blank)}: a coordinate is missing")
    heading, is_depth = table.headings[level], level in (table.find("depth"), table.find("tvdss"))
    if heading.unit is None:
        table.factor(level, "length")  # which refuses a unit that is not known
    # Some tables call a negative number a depth, and some an elevation above the sea.
    implied = "up" if not is_depth else "down" if np.median(places[-1]) >= 0 else None
    stated = heading.positive or (table.stated.positive if implied else None)
    datum = "ground" if heading.datum == "ground" else datum
    named = heading.text, table.unit(level), stated or implied, bool(stated)
    return Nodes(table.reading, places, values, *named, system, datum)


def _places(table: Table, crs: CRSLike | None) -> tuple[CRS | None, list[Array]]:
    system = crs_of(table, crs)
    x, y = table.peek(table.need("x", "lon")), table.peek(table.need("y", "lat"))
    is_bare = not table.headings[table.need("x", "lon")].unit or table.find("x") is None
    if system is None and is_bare and (looks_like_degrees(x, y) or is_latitude_first(x, y)):
        system = parse_crs("EPSG:4326")
    return system, list(positions(table, system))


def _properties(table: Table, q: bool) -> dict[str, tuple[str, Array, str | None]]:
    free = [h.text for c, h in enumerate(table.headings) if c not in table.chosen.values()]
    values = {}
    for role in PROPERTIES:
        column = table.find(role)
        if column is None and (name := property_among(role, free, table.reading)):
            column = table.headed(name)[0]
        if column is not None and (role in table.chosen or not table.is_blank(column)):
            heading = table.headings[column]
            if "%" in heading.text:
                raise InputError(f"{heading.text!r} is a perturbation, but {role} must be absolute")
            values[role] = heading.text, table.numbers(column, nan_is_null=True), heading.unit
    for role, name in q_among(free).items() if q else ():
        values[role] = name, table.numbers(table.headed(name)[0], nan_is_null=True), None
        if table.kind == layered.MODEL96:  # in which a number under 1 is 1 / Q
            np.divide(1, own := values[role][1], out=own, where=(own > 0) & (own < 1))
    if not {"vp", "vs"} & set(values):
        raise table.missing("vs", "Vp or Vs")
    if table.kind in layered.KINDS and "vs" in values and (fluid := values["vs"][1] == 0).any():
        sea = np.cumprod(fluid).astype(bool)  # the model's own water takes its place
        for role, (_, own, _) in values.items():
            own[fluid if role in ("vs", "qs") else sea] = np.nan
        table.reading.note(f"Vs is 0 in a fluid, and is left out: {table.where(fluid)}")
    return values


def _layer_column(table: Table) -> tuple[str, int] | None:
    """Whether the rows are uniform layers, given by their "thickness", "top" or "base"."""
    if "thickness" in table.chosen:
        return "thickness", table.chosen["thickness"]
    kinds = {kind: table.matching(pattern) for kind, pattern in _LAYERS.items()}
    named = table.chosen.get("depth", table.chosen.get("z"))
    if named is not None:  # a thickness is no depth, whatever it was given as
        return ("thickness", named) if named in table.matching("thk|thick.*") else None
    level = table.find("depth", "tvdss", "z")
    for kind in ("base", "top", "thickness") if level in (None, *kinds["top"]) else ():
        if len(kinds[kind]) == 1:
            repeats = len(np.unique(table.peek(kinds[kind][0]))) < len(table)
            return None if repeats and kind != "thickness" else (kind, kinds[kind][0])
    return None


def _from_layers(
    table: Table, kind: str, column: int, values: dict[str, tuple[str, Array, str | None]]
) -> Nodes:
    """The last is a half-space if its thickness is 0 or blank, or if only its top is given."""
    own, heading = table.numbers(column, nan_is_null=True), table.headings[column]
    is_open = kind == "top" or np.isnan(own[-1]) or (kind == "thickness" and own[-1] == 0)
    is_open = bool(is_open) or table.kind == layered.MODEL96
    if (blank := np.isnan(own[: len(own) - (kind != "top")])).any():
        raise InputError(f"{table.where(np.flatnonzero(blank))}: {heading.text} is missing")
    if kind == "thickness":
        # In model96, a negative one lies above the datum.
        above = own[own < 0].sum() if table.kind == layered.MODEL96 else 0
        edges = above + np.r_[0, np.cumsum(np.abs(own) if above else own)]
    elif kind == "top":
        edges = np.r_[own, np.nan]
    else:
        tops = table.matching(_LAYERS["top"])
        edges = np.r_[table.numbers(tops[0])[0] if tops else 0, own]
    if is_open:
        edges[-1] = edges[-2] + 1  # until the unit is known
    if (wrong := ~(np.diff(edges) >= 0)).any():
        raise InputError(f"{table.where(wrong)}: {heading.text} must give layers from the top down")
    kept = np.diff(edges) > 0
    depths = np.c_[edges[:-1], edges[1:]][kept].ravel()
    doubled = {role: (name, np.repeat(v[kept], 2), u) for role, (name, v, u) in values.items()}
    named = heading.text, table.unit(column), "down", True
    return Nodes(table.reading, [depths], doubled, *named, meaning=f"layer {kind}", is_open=is_open)


def from_modfile(text: str, reading: Reading, q: bool) -> Nodes:
    """NZVM: Vp, Vs, density, Qp, Qs and the depth of the base, for each layer."""
    try:
        *own, base = np.loadtxt(text.split("\n")[1:], ndmin=2).T
        roles = (*PROPERTIES, *_QUALITIES)
        values = {
            role: (f"column {number}", np.repeat(column, 2), None)
            for number, (role, column) in enumerate(zip(roles, own, strict=True), 1)
            if q or role in PROPERTIES
        }
    except ValueError:
        raise InputError("each line after DEF HST must hold six numbers") from None
    depths = np.r_[0, np.repeat(base, 2)[:-1]]
    return Nodes(
        reading, [depths], dict(values), "column 6", "km", "down", True, meaning="layer base"
    )
