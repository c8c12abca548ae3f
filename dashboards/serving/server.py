"""The studio as a web application."""

import asyncio
import contextlib
import gc
import ipaddress
import logging
import secrets
import socket
import webbrowser
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import panel as pn
from bokeh.models import CustomJS
from bokeh.server.auth_provider import NullAuth
from panel.io.resources import parse_template
from panel.io.server import get_server
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from proxal_studio import InputError, Workspace, start_compiling

from ..app import PAGES, dashboard
from ..panel_internals import websocket_origins
from ..state.store import Fault
from ..style import theme
from ..widgets.notebook_cell import load_extensions
from .token_access import TokenAccess

TITLE = "ProxAL Studio"
LOOPBACK_NAMES = ("localhost", "127.0.0.1", "[::1]")


def serve(
    address: str = "127.0.0.1",
    port: int = 5006,
    workspace: Workspace | str | Path | None = None,
    token: str | None = None,
    open_browser: bool = True,
) -> None:
    """Serves the studio until interrupted. Port 0 takes any free port.

    Only this machine can reach the default address. Any other address needs a `token`, which
    visitors type in or give as `?token=`.
    """
    if not token and not is_loopback(address):
        raise InputError(
            f"Address '{address}' can be reached from other machines, so it needs a password or "
            "token. Give one, or serve on 127.0.0.1.",
            setting="token",
        )
    folder = workspace if isinstance(workspace, Workspace) else Workspace(workspace)
    start_compiling()
    dashboard(None, folder)  # reads the first sample, so that the first visitor need not wait
    gc.freeze()  # or each full collection would pause the page to look through the libraries
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(_unless_a_visitor_left)
    asyncio.set_event_loop(loop)
    server = _listen(address, port, folder, token)
    host = _url_host(address)
    origins = websocket_origins(server)
    origins.clear()
    origins.update(f"{name}:{server.port}" for name in (*LOOPBACK_NAMES, host))
    url = f"http://{host}:{server.port}/"
    server.start()
    print(f"{TITLE} is at {url} and keeps its runs in {folder.folder}", flush=True)
    if open_browser:
        loop.run_in_executor(
            None, webbrowser.open, url + (f"?{urlencode({'token': token})}" if token else "")
        )
    try:
        loop.run_forever()
    finally:
        server.stop()


def _unless_a_visitor_left(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def is_loopback(address: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(address).is_loopback
    return address.lower() == "localhost"


def _url_host(address: str) -> str:
    if address in ("", "0.0.0.0", "::"):
        return socket.gethostname().lower()
    return f"[{address}]" if ":" in address else address.lower()


def _listen(address: str, port: int, workspace: Workspace, token: str | None) -> Any:
    load_extensions()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("tornado.access").setLevel(logging.ERROR)  # its lines could hold the token
    try:
        return get_server(
            {"/": lambda: _session(workspace)},
            port=port,
            address=address,
            loop=IOLoop.current(),
            title=TITLE,
            sign_sessions=True,
            secret_key=secrets.token_urlsafe(32).encode(),
            auth_provider=TokenAccess(token) if token else NullAuth(),
        )
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot listen on {address}, port {port}: {cause}.", setting="port"
        ) from None


def _session(workspace: Workspace) -> Any:
    """One visitor's page. Its address names the run and the page, so that a reload finds both."""
    asked = {
        name: values[0].decode(errors="replace") for name, values in pn.state.session_args.items()
    }
    try:
        run = workspace.run(asked["run"]) if asked.get("run") else None
        app = dashboard(run, workspace)
    except InputError as error:
        app = dashboard(None, workspace)
        app._store.param.update(page="Watch", fault=Fault("run", str(error)))
    else:
        app._store.page = asked["page"] if asked.get("page") in PAGES else app._store.page
    store, location, document = app._store, pn.state.location, pn.state.curdoc
    assert location is not None and document is not None

    def remember(*_events: Any) -> None:
        query = {"page": store.page} | ({"run": store.run.name} if store.run else {})
        location.search = f"?{urlencode(query)}"

    store.param.watch(remember, ["page", "run"])
    document.template = parse_template(theme.asset("page.html"))
    document.js_on_event("document_ready", CustomJS(code="document.body.inert = false"))
    document.on_session_destroyed(lambda _context: app._session.cancel_analysis())
    return app._opened()
