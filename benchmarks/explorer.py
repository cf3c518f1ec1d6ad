"""The explorer's server work for a section of 500 by 300 points, beside a query of those points.

The server's work runs from a line's arrival to the bytes of the messages that answer it: sampling,
contacts, faults, wells, labels, longitudes and latitudes, and Bokeh's updates and encoding. Both
are in processor time. More models may be named: python benchmarks/explorer.py [MODEL ...]
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from bokeh.document import Document
from bokeh.document.events import DocumentPatchedEvent
from bokeh.protocol import Protocol
from common import GRID, best_times, gridded_surfaces, sichuan_like, with_everything

import basincvm as cvm
from basincvm.demo.inputs import write_inputs
from basincvm.explorer.page import Page
from basincvm.explorer.scene import Scene


def measure(label, model, grid=None):
    document, scene, sent = Document(), Scene.of(model, grid=grid), []
    page = Page(document, scene, None, "")

    def send(event):  # as a session does with each change
        if isinstance(event, DocumentPatchedEvent):
            message = Protocol().create("PATCH-DOC", [event])
            sent.append(len(message.content_json) + sum(len(b.to_bytes()) for b in message.buffers))

    document.to_json()  # the page has been loaded
    document.on_change(send)
    west, east, south, north = np.array(scene.box) / 1000
    shifts = itertools.count()

    def section():
        shift = 0.15 + 0.001 * next(shifts)  # a new line each time, so that everything is sent
        x, y = (np.interp([shift, 0.85], [0, 1], own) for own in [(west, east), (south, north)])
        sent.clear()
        page.dragged.data = {"x": x, "y": y}

    def query():
        points = page.tables["section"].columns
        return model.query(points["x"], points["y"], points["z"])

    section()
    assert query().vs.shape == (300, 500)
    assert np.array_equal(query().vs, page.tables["section"].columns["vs"], equal_nan=True)
    times = best_times({"section": section, "query": query}, 20, clock=time.process_time)
    print(
        f"{label:<42} {1000 * times['section']:6.1f} ms {1000 * times['query']:6.1f} ms "
        f"{times['section'] / times['query']:6.1f} {sum(sent) / 1e6:6.1f} MB"
    )


print(f"{'Model':<42} {'Section':>9} {'Query':>9} {'Ratio':>6} {'Sent':>9}")
with tempfile.TemporaryDirectory() as folder:
    write_inputs(Path(folder))
    measure("The demo (synthetic)", cvm.load(Path(folder) / "recipe.toml"))
measure("Four gridded horizons (synthetic)", sichuan_like(gridded_surfaces()), GRID)
measure("With 20 faults, Vs30 and tomography", with_everything(), GRID)
for path in sys.argv[1:]:
    measure(Path(path).name, cvm.load(path))
