"""Sources that a recipe names once, under [sources], and uses in many places."""

from typing import Any

from basincvm.core.errors import InputError, Problems, about, check_choice
from basincvm.recipe.keys import Keys, Toml, typed

# Tables whose keys are the user's own words, of which "use" may be one.
_FREE = {"where", "horizons", "curves", "units", "relabel", "scales", "throw", "attributes"}
_FREE |= {"values"}


def expanded(table: Keys) -> Keys:
    """The recipe with each ``use = "name"`` replaced by the keys of that source."""
    named = table.get("sources", {})
    if not isinstance(named, dict) or not all(isinstance(own, dict) for own in named.values()):
        raise InputError("start each named source with [sources.NAME]")
    found, problems = {}, Problems()
    for key, value in table.items():
        if key != "sources":
            with problems, about(key):
                found[key] = _expanded(value, named, ())
    problems.check()
    return found


def _expanded(value: Toml, named: Keys, within: tuple[str, ...]) -> Any:
    if isinstance(value, list):
        return [_expanded(item, named, within) for item in value]
    if not isinstance(value, dict):
        return value
    own = {
        key: item if key in _FREE else _expanded(item, named, within) for key, item in value.items()
    }
    if "use" not in own:
        return own
    name = typed("use", own.pop("use"), str)
    if not named:
        raise InputError(f"use = {name!r} needs a table [sources.{name}]")
    check_choice("name under [sources]", name, named)
    if name in within:
        raise InputError(f"the source {name!r} uses itself")
    return _expanded(named[name], named, (*within, name)) | own
