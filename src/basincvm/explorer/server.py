"""The server: on loopback, in a thread of its own, under an address that cannot be guessed."""

import asyncio
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property
from weakref import WeakSet

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import HTTPError, RequestHandler

from basincvm.core.errors import BasinCVMError, InputError
from basincvm.explorer.controls import message_box
from basincvm.explorer.page import Page
from basincvm.explorer.scene import Scene

HOST = "127.0.0.1"

# The policy has the browser itself refuse whatever is not from this server.
_TEMPLATE = """
{% block preamble %}
<meta http-equiv="Content-Security-Policy"
      content="default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:">
<link rel="icon" href="data:,">
{% endblock %}
{% block postamble %}
<style>
  html { background: white }
  body.busy::after {
    content: "Working\u2026"; position: fixed; top: 6px; right: 8px; padding: 4px 10px;
    background: #ffe9a8; font: 13px sans-serif;
  }
</style>
{% endblock %}
"""


class Server:
    """`scene` is called for each page that is opened. The error that it raises is shown there."""

    def __init__(self, scene: Callable[[], Scene], seed: int | None, port: int) -> None:
        try:
            self._sockets = bind_sockets(port, HOST)
        except (OSError, OverflowError) as error:
            raise InputError(f"cannot listen on port {port}: {error}") from None
        self._scene, self._seed, self._pages = scene, seed, dict[str, Page]()
        # Loopback is open to every user of a shared machine, and to any site in the browser.
        self._path = f"/{secrets.token_hex(16)}"
        self.port: int = self._sockets[0].getsockname()[1]
        self.url = f"http://{HOST}:{self.port}{self._path}"
        started = Future[Callable[[], object]]()
        self._thread = threading.Thread(target=self._run, args=[started], daemon=True)
        self._thread.start()
        self._stop = started.result()

    def close(self) -> None:
        if self._thread.is_alive():
            self._stop()
            self._thread.join()

    def _run(self, started: Future[Callable[[], object]]) -> None:
        try:
            asyncio.run(self._serve(started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(self, started: Future[Callable[[], object]]) -> None:
        downloads = rf"{self._path}/tables/(\w+)/(\w+)\.csv"
        application = _Application(
            {self._path: Application(FunctionHandler(self._open))},
            extra_websocket_origins=[f"{host}:{self.port}" for host in (HOST, "localhost")],
            extra_patterns=[(downloads, _Download, {"pages": self._pages})],
            use_index=False,  # which would give the address away
            session_token_expiration=3600,  # the first map may have kernels to compile
            log_function=lambda handler: None,
        )
        http, stopped, loop = _HTTPServer(application), asyncio.Event(), asyncio.get_running_loop()
        http.add_sockets(self._sockets)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
        started.set_result(lambda: loop.call_soon_threadsafe(stopped.set))
        await stopped.wait()
        server.stop()
        for stream in list(http.streams):
            stream.close()
        await http.close_all_connections()
        if unfinished := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(unfinished, timeout=0.1)  # they end when they find the stream closed

    def _open(self, document: Document) -> None:
        document.title, document.template = "basincvm", _TEMPLATE
        try:
            scene = self._scene()
        except BasinCVMError as error:
            advice = "Reload this page to try again."
            document.add_root(message_box(f"The model cannot be shown: {error}\n\n{advice}"))
            return
        key, pages = secrets.token_hex(8), self._pages
        pages[key] = Page(document, scene, self._seed, f"{self._path}/tables/{key}")

        def forget(context: object) -> None:
            del pages[key]

        document.on_session_destroyed(forget)


class _HTTPServer(HTTPServer):
    """Tornado forgets a connection once it is a websocket, and would leave that open."""

    @cached_property
    def streams(self) -> WeakSet[IOStream]:
        return WeakSet()

    def handle_stream(self, stream: IOStream, address: tuple[str, int]) -> None:
        self.streams.add(stream)
        super().handle_stream(stream, address)


class _Application(BokehTornado):
    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """The scripts come from this server, whatever the user's settings for Bokeh say."""
        return Resources(
            "server",
            root_url="/",
            path_versioner=StaticHandler.append_version,
            components=["bokeh", "bokeh-widgets"],
        )


class _Download(RequestHandler):
    def initialize(self, pages: dict[str, Page]) -> None:
        self.pages = pages

    def get(self, key: str, part: str) -> None:
        if key not in self.pages or part not in self.pages[key].tables:
            raise HTTPError(404)
        self.set_header("Content-Type", "text/csv; charset=utf-8")
        self.set_header("Content-Disposition", f'attachment; filename="{part}.csv"')
        self.set_header("Cache-Control", "no-store")
        self.write(self.pages[key].tables[part].to_csv())
