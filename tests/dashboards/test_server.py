"""Who can reach the server. Every server here listens on loopback only."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from proxal_studio import InputError
from proxal_studio.dashboards import serve

from .driving import studio_server

TOKEN = "correct horse"


@pytest.fixture(scope="module")
def guarded(workspace):
    with studio_server(workspace.folder, "--token", TOKEN) as address:
        yield address


def handshake(url, origin, cookie=""):
    """The HTTP status that answers a websocket from a page at `origin`."""

    async def connect():
        request = HTTPRequest(f"ws{url[4:]}ws", headers={"Origin": origin, "Cookie": cookie})
        try:
            (await websocket_connect(request)).close()
        except HTTPClientError as error:
            return error.code
        return 101

    with ThreadPoolExecutor(1) as thread:  # Playwright's event loop has this one
        return thread.submit(asyncio.run, connect()).result()


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
@pytest.mark.parametrize("token", [None, ""])
def test_any_address_but_loopback_needs_a_token(address, token, monkeypatch):
    monkeypatch.setattr(f"{serve.__module__}.get_server", None)  # nothing may listen
    with pytest.raises(InputError, match="needs a password or token"):
        serve(address, 0, token=token, open_browser=False)


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}"):
            serve(port=port, open_browser=False)


def test_the_server_listens_on_loopback_by_default(guarded):
    [server] = [p for p in psutil.Process().children() if TOKEN in p.cmdline()]
    listening = {tuple(c.laddr) for c in server.net_connections() if c.status == "LISTEN"}
    assert listening == {("127.0.0.1", urlsplit(guarded).port)}


def test_the_token_opens_the_page_and_nothing_else_does(guarded, new_visit, workspace):
    visit = new_visit(guarded + "?page=Watch&run=../elsewhere")
    requests = visit.context.request
    assert requests.get(guarded + "?token=wrong").status == 403
    assert urlsplit(requests.get(guarded).url).path == "/login"
    visit.page.get_by_label("Password or token").fill(TOKEN)
    visit.press("Open")
    expect(visit.text("There is no run '../elsewhere'")).to_be_visible()

    cookie = "; ".join(f"{c['name']}={c['value']}" for c in visit.context.cookies())
    for origin in ("http://elsewhere.example", "http://127.0.0.1:1"):
        assert handshake(guarded, origin, cookie) == 403
        assert f"from Origin '{origin}'" in workspace.folder.with_suffix(".log").read_text()


def test_a_token_in_the_address_does_not_stay_there(guarded, new_visit):
    visit = new_visit(f"{guarded}?token={TOKEN}&page=Watch")
    expect(visit.text("No run yet")).to_be_visible()
    assert "token" not in visit.page.url
