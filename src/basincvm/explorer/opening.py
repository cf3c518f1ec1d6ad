"""Opening the explorer, from Python or from the command line."""

import os
import sys
import time
import webbrowser
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from numbers import Integral
from typing import Self

from basincvm.core.errors import BasinCVMError, InputError, about, check_type, warn
from basincvm.core.extras import optional
from basincvm.core.files import PathLike
from basincvm.core.grid import Grid
from basincvm.core.log import Log
from basincvm.explorer.scene import Scene
from basincvm.model.model import Model
from basincvm.model.realizations import checked_seed
from basincvm.recipe.keys import Keys
from basincvm.recipe.load import load


class Explorer:
    """A page that is being served at `url`. A notebook shows it in the cell's output.

    It answers until `close` is called, a ``with`` block ends, or Python exits.
    """

    def __init__(
        self,
        model: Model | PathLike,
        old: Model | PathLike | None,
        seed: int | None,
        grid: Grid | Keys | None,
        logs: list[Log],
        port: int,
    ) -> None:
        optional("bokeh", "explore")
        from basincvm.explorer.server import Server

        if not isinstance(port, Integral) or not 0 <= port < 2**16:
            raise InputError(f"a port is a whole number from 0 to 65535, not {port!r}")

        @cache  # but not a failure, so a file that is mended opens on a reload
        def scene() -> Scene:
            new = model if isinstance(model, Model) else load(model)
            with about("the old model"):
                other = old if old is None or isinstance(old, Model) else load(old)
            return Scene.of(new, other, grid, logs)

        self._server: Server = Server(scene, None if seed is None else checked_seed(seed), port)
        self.url: str = self._server.url
        try:
            try:
                scene()  # here, where a build's warnings and progress are seen
            except BasinCVMError as error:
                warn(f"the model cannot be shown: {error}")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop serving, and free the port."""
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        link = f'<a href="{self.url}" target="_blank">Open in a tab of its own</a>'
        return (
            f'<iframe src="{self.url}" width="100%" height="1350" style="border: 0"></iframe>{link}'
        )


def explore(
    model: Model | PathLike,
    old: Model | PathLike | None = None,
    *,
    seed: int | None = None,
    grid: Grid | None = None,
    logs: Iterable[Log] = (),
    port: int = 0,
) -> Explorer:
    """Serve a page of maps, profiles and sections, which are sampled from the model as you click.

    It returns at once. As the last line of a notebook's cell it shows the page; elsewhere, open the
    result's `url`. It needs the `explore` extra, and listens only on 127.0.0.1.

    Parameters
    ----------
    model
        A `Model`, or the path of a recipe or a saved model.
    old
        Another, to show the differences from: `model` less `old`, as in `compare`.
    seed
        Start with this realization of the model.
    grid
        Its edges are those of the map and the sections; its spacing has no effect. By default the
        model's own, or else the extent of its data.
    logs
        To draw beside profiles. Each needs elevations, and a path or tops under its well's name.
        By default they are the window means of the logs that the model's recipe fitted.
    port
        By default any that is free.
    """
    kinds, wanted = Model | str | os.PathLike, "a Model, or the path of a recipe or a model"
    check_type("model", model, kinds, wanted)
    check_type("old", old, kinds | None, wanted)
    check_type("grid", grid, Grid | None, "a Grid")
    given = list(logs) if isinstance(logs, Iterable) else [logs]
    for log in given:
        check_type("each log", log, Log, "a Log, as read_sonic gives")
    return Explorer(model, old, seed, grid, given, port)


def serve_until_interrupted(
    model: PathLike, old: PathLike | None, seed: int | None, grid: Keys, port: int, browser: bool
) -> None:
    with Explorer(model, old, seed, grid, [], port) as explorer, suppress(KeyboardInterrupt):
        print(f"exploring {model} at {explorer.url}\nCtrl-C stops it", flush=True)
        if browser and _has_screen():
            webbrowser.open(explorer.url)
        while True:
            time.sleep(3600)


def _has_screen() -> bool:
    """Without one, Python would start a text browser, which takes over the terminal."""
    return sys.platform != "linux" or bool(
        {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & {*os.environ}
    )
