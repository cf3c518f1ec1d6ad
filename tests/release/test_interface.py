"""A program written against a release keeps working. Add names here; never take one out."""

import inspect
import re
from pathlib import Path

import public
import pytest

import basincvm as cvm
from basincvm.recipe import faults, keys, materials, outputs, recipe, surfaces

DOCS = Path(__file__).parents[2] / "docs"
LAYOUT = "null decimal delimiter encoding sheet"
PICKS = (
    "picks crs columns unit positive sigma systematic wells time_depth datum "
    f"replacement_velocity horizon horizons exclude kriging {LAYOUT}"
)

# The keys of each table of a recipe. Those of [[export]] are the formats' in released.txt.
RECIPE_KEYS = {
    "top level": "version crs title topography sea_level fill outline blend vs30 transition taper "
    "q faults grid units basement logs export sources joint heterogeneity realizations",
    "grid": "x y z spacing azimuth average around",
    "unit": "name material base thickness onlap fill well_tops not_reached outline absent edge_dip",
    "fault": "name surface dip dip_direction detachment throw sense below against tips fade fields "
    "damage",
    "fields": "name dip dip_direction throw sense",
    "sources": "sources kriging",
    "kriging": "variogram drift guide anisotropy azimuth engine blunders",
    "variogram": "model partial_sill range nugget exponent anisotropy azimuth",
    "picks": PICKS,
    "contours": "contours crs field unit positive sigma spacing layer kriging",
    "tsurf": "tsurf crs unit positive name sigma",
    "raster": "raster crs unit positive variable null columns short_rows sigma",
    "lines": "lines crs unit positive layer where",
    "well heads": f"heads crs surveys columns unit north blunders {LAYOUT}",
    "survey": f"survey crs well x y kb columns unit north {LAYOUT}",
    "well": "name x y kb md inclination azimuth scale ground id crs",
    "checkshots": f"checkshots columns unit positive kb {LAYOUT}",
    "time and depth": "twt z x y well",
    "material": "preset vp vs rho q limits lateral perturbation origin uplift volume materials "
    "heterogeneity",
    "limits": "min_vp max_vp min_vs min_vp_vs min_rho max_rho",
    "template": "scale shift scatter",
    "gradient": "surface gradient scatter",
    "depth table": "depth values scatter",
    "relation": "law scale shift pairs",
    "ratio": "ratio",
    "logs": "files window scales lateral extrapolate law gradients compare",
    "las": "las curves units well kb wells despike relabel exclude",
    "vsp": f"vsp well columns unit positive kb exclude {LAYOUT}",
    "measured vs30": f"measured crs columns {LAYOUT}",
    "vs30 from slope": "slope",
    "volume": f"volume crs columns unit positive datum fill q window window_crs {LAYOUT}",
    "basement model": "model",
    "around": "sources stations box margin bottom spacing frequency min_vs rotate format coarsen "
    "ranks absorbing average",
    "faust": "k age_top age_base exponent",
    "between": "at_top at_base",
    "relation table": "velocity values",
    "map": "map crs field unit null columns sigma",
    "zones": "field default values fill",
    "walls": "fault materials",
    "heterogeneity": "sigma horizontal vertical hurst shortest seed",
    "damage": "reduction inner outer depth fade",
}


def test_everything_that_was_released_can_be_called_as_before():
    assert public.broken(public.released(), public.current()) == []


def test_nothing_is_public_by_accident():
    assert public.current() == public.released(), "if it is meant, run tests/release/public.py"


@pytest.mark.parametrize(
    ("new", "holds"),
    [
        ("(a, b=1, *, c=2, d=None)", True),
        ("(a=0, b=1, c=2)", True),
        ("(a, b=1, *, c=2, d)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, c=2, b=1)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(z, b=1, *, c=2)", False),
        ("", False),
    ],
)
def test_a_break_is_told_from_an_addition(new, holds):
    assert public.still_callable("(a, b=1, *, c=2)", new) is holds


@pytest.mark.filterwarnings("ignore:.*too coarse for slope")
def test_each_table_of_a_recipe_takes_its_released_keys(monkeypatch):
    tables, check_keys = {}, keys.check_keys

    def recorded(table, known):
        # A table may be checked twice. It is kept, so that its id is not used again.
        _, before = tables.get(id(table), (table, set(known)))
        tables[id(table)] = table, before & set(known)
        check_keys(table, known)

    for module in (faults, keys, materials, outputs, recipe, surfaces):
        monkeypatch.setattr(module, "check_keys", recorded)
    for name in ("format_1/recipe.toml", "format_1/nested.toml", "format_2/recipe.toml"):
        cvm.load(Path(__file__).parent / name)
    found = [known for _, known in tables.values()]
    pinned = {name: set(text.split()) for name, text in RECIPE_KEYS.items()}
    assert [name for name, own in pinned.items() if own not in found] == []
    assert [own for own in found if not any(own <= other for other in pinned.values())] == []


def test_the_recipe_page_has_every_key():
    code = " ".join(re.findall(r"`([^`\n]+)`", (DOCS / "recipe.md").read_text("utf-8")))
    assert set(" ".join(RECIPE_KEYS.values()).split()) - set(re.findall(r"\w+", code)) == set()


def test_every_public_name_has_a_docstring_for_the_reference():
    items = dict(public.exported()) | public.results()
    for name, kind in list(items.items()):
        members = public.members(kind) if inspect.isclass(kind) else {}
        methods = (own for own, signature in members.items() if signature and own[0] != "_")
        items |= {f"{name}.{own}": getattr(kind, own) for own in methods}
    # A named tuple makes one up from its fields.
    written = {name: own.__doc__ or "(" for name, own in items.items() if callable(own)}
    assert [name for name, text in written.items() if re.match(r"\w*\(", text)] == []
