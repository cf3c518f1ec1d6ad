"""The laws of the [logs] table, through a recipe, its report and its figures."""

import html
import re

import numpy as np
import pytest
from logged_worlds import K, base, bedded, logged, one_way, rms, sites, tops, v0, v0k
from matplotlib.figure import Figure
from worlds import CRS

import basincvm as cvm
from basincvm.model.model import fits_of

pytestmark = pytest.mark.filterwarnings("ignore:.*(the fit gives|poorly constrained)")

X, Y, NAMES = sites(5)
Z = -np.arange(0.0, 2200, 50)


def recipe(write, times, logs, shape='base = { picks = "tops.csv" }'):
    wells = list(zip(NAMES, X, Y, strict=True))
    write("tops.csv", "well,x,y,z\n" + "".join(f"{w},{x},{y},{base(x, y)}\n" for w, x, y in wells))
    rows = (f"{w},{z},{t}\n" for w, x, y in wells for z, t in zip(Z, times(x, y), strict=True))
    write("shots.csv", "well,z,OWT (s)\n" + "".join(rows))
    unit = f'[[units]]\nname = "upper"\n{shape}\nmaterial = "logs"\n'
    logs = f'[logs]\nfiles = {{ checkshots = "shots.csv" }}\n{logs}\n'
    return write("a.toml", f'crs = "{CRS}"\nbasement.vp = "logs"\n{unit}{logs}')


def test_v0k_from_checkshots_counts_from_sea_level(write):
    options = 'law = "v0-k"\ngradients.basement = 0.3\ncompare = true\nwindow = 200'
    model = cvm.load(recipe(write, lambda x, y: one_way(x, y, Z), options))
    for z in (-200, -1900):
        np.testing.assert_allclose(model.query(X, Y, z).vp, v0k(X, Y, z), atol=2)
    assert model.basement.origin == "sea level"
    assert "shots.csv" in [file.name for file in model.inputs]
    assert any(note.startswith("logs: blind wells in all units: v0-k") for note in model.notes)
    assert "Mean V0" in fits_of(model)._repr_html_()


def test_layered_residuals_follow_the_models_own_horizons(write):
    """The unit is given by a thickness that the wells' tops do not share."""

    def times(x, y):
        return np.r_[0, np.cumsum(1 / bedded(x, y, -np.arange(0.5, 2150)))][::50]

    shape = 'thickness = 1600\nwell_tops = { picks = "tops.csv" }'
    model = cvm.load(recipe(write, times, 'law = "v0-k"\nlateral = "layered"', shape))
    rows = fits_of(model).samples.query("unit == 'upper'")
    assert rms(model.query(rows.x, rows.y, rows.z).vp.values - rows.vp) < 15


def attention(model, path):
    grid = cvm.Grid((X.min(), X.max()), (Y.min(), Y.max()), (-2000, 0), (4000, 4000, 200))
    cvm.write_report(path, model, grid)
    page = path.read_text("utf-8").partition("<nav>")[0]
    return html.unescape("\n".join(re.findall("<li>(.*?)</li>", page)))


@pytest.mark.parametrize(
    ("law", "is_worse"), [('law = "v0-k"', False), ('lateral = "layered"', True)]
)
def test_the_report_leads_with_a_verdict_only_if_it_is_against_the_fit(write, law, is_worse):
    options = f"{law}\ncompare = true\nwindow = 200"
    file = recipe(write, lambda x, y: one_way(x, y, Z), options)
    text = attention(cvm.load(file), file.with_suffix(".html"))
    assert ("blind wells" in text, "is worse" in text) == (is_worse, is_worse)
    assert not re.search("along the layering|within the noise", text)


@pytest.mark.filterwarnings("ignore:.*falls with depth")
@pytest.mark.parametrize(("vp", "is_shown"), [('"logs"', True), ("5000", False)])
def test_the_report_leads_with_a_poor_fit_only_if_a_unit_takes_it(write, vp, is_shown):
    def times(x, y):  # slower with depth in the basement
        speed = 3000 + np.minimum(Z[1:] - base(x, y), 0)
        return np.r_[0, np.cumsum(50 / speed)]

    file = recipe(write, times, 'scales.upper = 0\nextrapolate = "hold"')
    file.write_text(file.read_text().replace('basement.vp = "logs"', f"basement.vp = {vp}"))
    model = cvm.load(file)
    assert any("falls with depth" in note for note in model.notes)
    assert ("falls with depth" in attention(model, file.with_suffix(".html"))) == is_shown


def test_a_recipe_refuses_options_that_do_not_go_together(write):
    file = recipe(write, lambda x, y: one_way(x, y, Z), 'law = "v0-k"\nextrapolate = "hold"')
    with pytest.raises(cvm.InputError, match="logs: law='v0-k' is a straight line"):
        cvm.load(file)


def test_v0k_is_drawn_from_sea_level_with_a_line_for_each_well():
    fits = cvm.fit_logs(logged(v0k, X, Y, NAMES), tops(X, Y, NAMES), 40, law="v0-k")
    ax = cvm.plot.fits(fits, ax=Figure().add_subplot())
    assert ax.get_ylabel() == "Depth below sea level (m)"
    assert ax.lines[0].get_ydata().min() == pytest.approx(15, abs=1)
    own = v0("upper", X, Y)
    for line, wanted in zip(ax.lines[1:7], [own.mean(), *own], strict=True):
        vp, depth = map(np.array, line.get_data())
        np.testing.assert_allclose(vp, wanted + K["upper"] * depth, atol=2)
