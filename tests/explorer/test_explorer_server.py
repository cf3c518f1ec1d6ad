"""The server and the command, through plain HTTP on loopback."""

import socket
import sys
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import psutil
import pytest
from explored_worlds import basin

import basincvm as cvm

pytest.importorskip("bokeh")

from bokeh.client import pull_session


def get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
        return answer.read().decode()


def texts(url):
    with pull_session(url=url) as session:
        return "\n".join(
            own.text
            for own in session.document.models
            if "message" in getattr(own, "css_classes", ())
        )


def listening(port):
    own = psutil.Process().net_connections()
    return [c.laddr.ip for c in own if c.status == psutil.CONN_LISTEN and c.laddr.port == port]


def test_it_listens_on_loopback_under_a_secret_address_until_closed(monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    with cvm.explore(basin()) as explorer:
        port, page = urlsplit(explorer.url).port, get(explorer.url)
        assert listening(port) == ["127.0.0.1"]
        assert 'src="/static/js/bokeh.min.js' in page and "https://" not in page
        assert f'<iframe src="{explorer.url}"' in explorer._repr_html_()
        for url in [f"http://127.0.0.1:{port}/", f"{explorer.url}/tables/0/map.csv"]:
            with pytest.raises(urllib.error.HTTPError, match="404"):
                get(url)
    assert listening(port) == []
    explorer.close()


def test_a_bad_model_is_a_message_on_the_page_until_it_is_mended(tmp_path):
    (path := tmp_path / "model.toml").write_text("crs = ")
    with pytest.warns(cvm.BasinCVMWarning, match="not valid TOML"):
        explorer = cvm.explore(path)
    with explorer:
        assert "The model cannot be shown" in (text := texts(explorer.url)) and "model.toml" in text
        grid = "grid = { x = [400e3, 401e3], y = [3400e3, 3401e3], z = [-500, 0] }"
        path.write_text(f'crs = "EPSG:32648"\n{grid}\nbasement = {{ vp = 5000 }}')
        assert texts(explorer.url) == ""


def test_wrong_arguments_are_refused():
    model = basin()
    wrong = {"old": 3, "seed": -1, "grid": (0, 1), "logs": ["a.las"], "port": 70_000}
    for name, value in wrong.items():
        with pytest.raises(cvm.InputError, match=name.rstrip("s")):
            cvm.explore(model, **{name: value})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(cvm.InputError, match=f"cannot listen on port {port}"):
            cvm.explore(model, port=port)


def test_a_missing_extra_is_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(cvm.BasinCVMError, match=r'needs bokeh.*pip install ".\[explore\]"'):
        cvm.explore(basin())
