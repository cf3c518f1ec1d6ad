"""The explorer in a real browser: from the command, and inside JupyterLab."""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from explored_worlds import PICKS, TITLE, UNIT, WELLS, assert_is_a_query, basin, raster
from pyproj import Transformer
from worlds import CRS, X0, Y0, base

import basincvm as cvm

pytestmark = pytest.mark.slow

PIXEL = 7  # m on the map
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
OFFLINE += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
ON_SCREEN = """([name, x, y]) => {
    const view = Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name(name))
    const {left, top} = view.canvas_view.el.getBoundingClientRect()
    return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)]
}"""


@pytest.fixture
def tab():
    """Afterwards it checks that nothing was asked of any other host, even in vain."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if program is None:
        pytest.skip("no Chromium is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        tab, asked, logged = browser.new_page(viewport={"width": 1400, "height": 1500}), [], []
        tab.set_default_timeout(120_000)
        tab.on("request", lambda request: asked.append(request.url))
        tab.on("websocket", lambda socket: asked.append(socket.url))
        tab.on("console", lambda message: logged.append(message.text))
        yield tab
        browser.close()
    assert {urlsplit(url).hostname for url in asked} - {None} == {"127.0.0.1"}
    assert not [text for text in logged if "Content Security Policy" in text]


class User:
    """Places are metres east and north of the basin's corner."""

    def __init__(self, frame):
        self.frame, self.mouse = frame, frame.page.mouse
        frame.wait_for_function("window.Bokeh?.documents[0]?.is_idle")

    def pixel(self, figure, x, y):
        corner = {"x": 0, "y": 0}
        if self.frame.parent_frame:
            corner = self.frame.frame_element().bounding_box()
        left, top = self.frame.evaluate(ON_SCREEN, [figure, x, y])
        return left + corner["x"], top + corner["y"]

    def on_map(self, east, north):
        return self.pixel("map", (X0 + east) / 1000, (Y0 + north) / 1000)

    @contextmanager
    def waiting(self):
        count = self.frame.evaluate("document.body.dataset.answers")
        yield
        self.frame.wait_for_function("count => document.body.dataset.answers != count", arg=count)
        self.frame.evaluate(
            "new Promise(done => requestAnimationFrame(() => setTimeout(done, 200)))"
        )

    def click(self, east, north):
        with self.waiting():
            self.mouse.click(*self.on_map(east, north))

    def drag(self, start, end):
        self.mouse.move(*self.on_map(*start))
        self.mouse.down()
        self.mouse.move(*self.on_map(*end), steps=4)
        self.mouse.up()

    def hover(self, pixel, word):
        self.mouse.move(*pixel, steps=2)
        return self.frame.locator(".bk-tooltip-content", has_text=word).inner_text()

    def text(self, name):
        return self.frame.locator(f".{name} pre").inner_text()

    def download(self, part):
        with self.frame.page.expect_download() as download:
            self.frame.get_by_role("button", name=f"Download {part}").click()
        assert download.value.suggested_filename == f"{part}.csv"
        return pd.read_csv(download.value.path())


@contextmanager
def running(*arguments, **options):
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def explored(tab, *arguments):
    with running("basincvm", "explore", *arguments, "--no-browser", stdout=subprocess.PIPE) as own:
        tab.goto(own.stdout.readline().split()[-1])
        yield User(tab.main_frame)
        own.send_signal(signal.SIGINT)
        assert own.wait(60) == 0


def test_click_draw_hover_and_download(tab, tmp_path):
    (model := basin()).save(tmp_path / "a.cvm")
    errors = []
    tab.on("pageerror", lambda error: errors.append(error))
    with explored(tab, tmp_path / "a.cvm") as user:
        user.click(700, 1400)
        assert_is_a_query(profile := user.download("profile"), model)
        assert np.allclose(profile[["x", "y"]], (X0 + 700, Y0 + 1400), 0, PIXEL)
        assert f"{UNIT}: Vp" in user.text("explanation")

        with user.waiting():
            user.drag((200, 1700), (2800, 300))
        with user.waiting():
            tab.keyboard.down("Shift")
            user.mouse.click(*user.on_map(2800, 1500))
            tab.keyboard.up("Shift")
        assert_is_a_query(section := user.download("section"), model)
        ends = section[["x", "y"]].to_numpy()[[0, -1]] - (X0, Y0)
        assert len(section) == 500 * 300
        assert np.allclose(ends, [(200, 1700), (2800, 1500)], 0, 2 * PIXEL)

        text = user.hover(user.pixel("section", 0.5, -150), "lon")
        seen = dict(line.split(" ", 1) for line in text.strip().splitlines())
        assert seen.pop("unit") == UNIT
        x, y, z, lon, lat, vp = (float(seen[key]) for key in ("x", "y", "z", "lon", "lat", "vp"))
        assert (np.hypot(x - X0 - 200, y - Y0 - 1700), z) == pytest.approx((500, -150), abs=20)
        assert vp == pytest.approx(model.query(x, y, z).vp.item(), abs=0.1)
        degrees = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(x, y)
        assert (lon, lat) == pytest.approx(degrees, abs=2e-5)

        seen = re.findall(r"\S+ (\S+)", user.hover(user.on_map(2000, 1800), "base_"))
        level, x, y = map(float, seen[:3])
        assert (x, y) == pytest.approx((X0 + 2000, Y0 + 1800), abs=15)
        assert level == pytest.approx(model.surfaces[UNIT](x, y), abs=0.3)

        assert WELLS[5] in user.hover(user.on_map(PICKS.x[5] - X0, PICKS.y[5] - Y0), "well")
        assert TITLE in user.text("heading")
        assert UNIT in tab.locator(".layer option:checked").text_content()
        assert tab.evaluate("window.ran") is None

        user.mouse.move(*user.on_map(1500, 1000))
        with user.waiting():
            user.mouse.wheel(0, -400)
        zoomed = user.download("map")
        assert zoomed.x.nunique() == 200 and np.ptp(zoomed.x) < 2000
        assert np.allclose(zoomed.iloc[:, -1], model.surfaces[UNIT](zoomed.x, zoomed.y))
    assert not errors


def test_a_second_model_a_seed_and_a_click_outside_the_data(tab, tmp_path):
    trace = [(X0 + 1000, Y0 - 9000), (X0 + 1000, Y0 + 9000)]
    fault = cvm.Fault(TITLE, trace, dip=60, dip_direction="E")
    new = basin(topography=raster(lambda x, y: 100 + 0 * (x + y), 2000), faults=[fault])
    new.save(tmp_path / "a.cvm")
    (old := basin(raster(base), 0.5)).save(tmp_path / "b.cvm")
    with explored(tab, tmp_path / "a.cvm", "--old", tmp_path / "b.cvm", "--seed", 3) as user:
        user.click(2600, 500)
        assert "No profile: outside the model's data" in user.text("message")
        user.click(600, 500)
        assert "No profile" not in user.text("message")
        assert_is_a_query(table := user.download("profile"), new.realization(3))
        change = table.vp - old.query(table.x[0], table.y[0], table.z.to_numpy()).vp.values
        assert np.allclose(table.vp_change, change, 0, 1e-3, equal_nan=True)
        with user.waiting():
            user.drag((200, 1000), (1900, 1000))
        assert TITLE in user.hover(user.pixel("section", 0.8 + 0.9 / np.sqrt(3), -800), "fault")
        assert tab.evaluate("window.ran") is None


def test_a_bad_model_is_a_message(tab, tmp_path):
    (tmp_path / "<i>.cvm").write_bytes(b"no model")
    with explored(tab, tmp_path / "<i>.cvm") as user:
        assert re.match("The model cannot be shown: .*<i>.cvm", user.text("message"))


def test_in_a_notebook(tab, tmp_path):
    pytest.importorskip("jupyterlab")
    nbformat = pytest.importorskip("nbformat")
    basin().save(tmp_path / "a.cvm")
    code = [
        "import basincvm as cvm\ncvm.explore(cvm.load('a.cvm'))",
        "import time\ntime.sleep(999)",
    ]
    cells = [nbformat.v4.new_code_cell(text) for text in code]  # the page answers during the second
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "a.ipynb")
    (tmp_path / "labconfig").mkdir()
    no_news = {"disabledExtensions": {"@jupyterlab/apputils-extension:announcements": True}}
    (tmp_path / "labconfig" / "page_config.json").write_text(json.dumps(no_news))
    folders = {f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "DATA", "RUNTIME")}
    token = secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    options += ["--LabApp.extension_manager=readonly"]
    environment = os.environ | folders | {"JUPYTER_TOKEN": token}
    with running("jupyterlab", *options, cwd=tmp_path, env=environment) as lab:
        while not list(tmp_path.glob("jpserver-*-open.html")):
            assert lab.poll() is None
            time.sleep(0.2)
        url = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["url"]
        tab.goto(f"{url}lab/tree/a.ipynb?token={token}")
        tab.get_by_text("| Idle").wait_for()
        for cell in tab.locator(".jp-Cell .cm-content").all():
            cell.click()
            tab.keyboard.press("Control+Enter")
        user = User(tab.locator(".jp-OutputArea iframe").element_handle().content_frame())
        user.frame.locator(".heading").scroll_into_view_if_needed()
        user.click(700, 1400)
        with user.waiting():
            user.drag((200, 1700), (2800, 300))
        assert tab.get_by_text("| Busy").is_visible()
        assert_is_a_query(user.download("profile"), cvm.load(tmp_path / "a.cvm"))
        assert_is_a_query(user.download("section"), cvm.load(tmp_path / "a.cvm"))
