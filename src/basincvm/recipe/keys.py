"""Checking a table of a recipe against the function that will receive it."""

import inspect
import json
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, get_args

from basincvm.core.crs import CRSLike
from basincvm.core.errors import InputError, Problems, about, check_choice, listing
from basincvm.core.grid import PointsLike
from basincvm.core.unions import Ring, SurfaceLike
from basincvm.materials.attenuation import QLike
from basincvm.materials.material import PropertyLike

T = TypeVar("T")
R = TypeVar("R")
Keys = dict[str, Any]
Toml = str | int | float | list[Any] | Keys  # a value of a recipe, before it is checked

# Most of their forms are Python's alone, and the code that normalises them says best what is wrong.
_CHECKED_ON_ENTRY = CRSLike, SurfaceLike, Ring, PropertyLike, QLike, PointsLike


def call(function: Callable[..., R], table: Keys, *first: object, also: Iterable[str] = ()) -> R:
    """Call `function` with `first` and the table's keys. Keys in `also` are the caller's own."""
    return function(*first, **arguments(function, table, len(first), also))


def arguments(function: Callable[..., object], table: Keys, skip: int, also: Iterable[str]) -> Keys:
    """The table's keys as arguments, after the first `skip`. Each has the annotated type."""
    parameters = {p.name: p for p in parameters_of(function)[skip:]}
    check_keys(table, [*parameters, *also])
    found, problems = {}, Problems()
    for name, parameter in parameters.items():
        with problems:
            if name in table:
                found[name] = typed(name, table[name], parameter.annotation)
            elif parameter.default is parameter.empty:
                raise InputError(f"the key {name!r} is missing")
    problems.check()
    return found


def parameters_of(function: Callable[..., object]) -> list[inspect.Parameter]:
    """Those that can be named, with the keys of any ``**options: Unpack[...]``."""
    found = []
    for own in inspect.signature(function).parameters.values():
        if own.kind is not own.VAR_KEYWORD:
            found.append(own)
        elif unpacked := get_args(own.annotation):
            found += [
                inspect.Parameter(name, own.KEYWORD_ONLY, default=None, annotation=kind)
                for name, kind in unpacked[0].__annotations__.items()
            ]
    return found


def check_keys(table: Toml, known: Iterable[str]) -> None:
    known = list(known)
    if not isinstance(table, dict):
        raise InputError(f"expected a table with keys among {listing(known)}, not {table!r}")
    problems = Problems()
    for key in table:
        with problems:
            check_choice("key", key, known)
    problems.check()


def typed(name: str, value: object, annotation: Any) -> Any:
    if isinstance(value, tuple):
        return value  # objects that the recipe has already made; TOML has no tuples
    from pydantic import TypeAdapter, ValidationError

    if any(set(get_args(union)) <= set(get_args(annotation)) for union in _CHECKED_ON_ENTRY):
        annotation = Any
    if "ArrayLike" in str(annotation) or "numpy" in str(annotation):
        annotation = list[float]
    try:
        # As JSON, so that an array passes for a tuple but "200" does not pass for a number.
        return TypeAdapter(annotation).validate_json(json.dumps(value), strict=True)
    except TypeError:
        raise InputError(f"{name} = {value}: put it in quotes") from None  # a TOML date
    except ValidationError as error:
        problem = error.errors()[0]
        cause = "too few values" if problem["type"] == "missing" else problem["msg"].lower()
        raise InputError(f"{name} = {value!r}: {cause}") from None


def kind_of(table: Toml, kinds: Iterable[str]) -> str:
    """The one key of the table that says what it is."""
    kinds = list(kinds)
    found = [kind for kind in kinds if isinstance(table, dict) and kind in table]
    if len(found) != 1:
        given = f"the keys {listing(table) or 'none'}" if isinstance(table, dict) else repr(table)
        raise InputError(f"expected a table with one of the keys {listing(kinds)}, not {given}")
    return found[0]


def each(read: Callable[[T], R], items: Iterable[tuple[object, T]]) -> list[R]:
    """`read` of each (key, value), with the faults of all raised together under their keys."""
    found, problems = [], Problems()
    for key, value in items:
        with problems, about(key):
            found.append(read(value))
    problems.check()
    return found


def listed(value: Toml | None) -> list[Any]:
    return value if isinstance(value, list) else [value]
