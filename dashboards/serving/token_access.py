"""Who may open the page when it is served beyond this machine: whoever knows the token."""

import hmac
import secrets
from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

from bokeh.server.auth_provider import AuthProvider
from markupsafe import Markup
from tornado.web import RequestHandler

from ..style import markup, theme

LOGIN = "/login"


class TokenAccess(AuthProvider):
    """Trades the token, typed or given as `?token=`, for a cookie that lasts while we run."""

    def __init__(self, token: str) -> None:
        self._token = token
        self._pass = secrets.token_urlsafe(32)
        self._cookie = f"proxal-studio-{secrets.token_hex(4)}"  # cookies ignore the port
        super().__init__()

    @property
    def get_user(self) -> Callable[[Any], Any]:
        return lambda page: "user" if _same(page.get_cookie(self._cookie), self._pass) else None

    @property
    def login_url(self) -> str:
        return LOGIN

    @property
    def login_handler(self) -> type[RequestHandler]:
        return type("Login", (_Login,), {"access": self})

    def admit(self, page: RequestHandler, token: str | None) -> bool:
        if not _same(token, self._token):
            return False
        page.set_cookie(self._cookie, self._pass, httponly=True, samesite="Lax")
        # The name by which the token's holder reaches us is a name of ours.
        host = page.request.host.lower()
        origins = page.application.websocket_origins  # type: ignore[attr-defined]
        origins.add(host if urlsplit(f"//{host}").port else f"{host}:80")
        return True


class _Login(RequestHandler):
    access: TokenAccess

    def get(self) -> None:
        self._answer(self._wanted().get("token"))

    def post(self) -> None:
        self._answer(self.get_body_argument("token", "", strip=False))

    def _wanted(self) -> dict[str, str]:
        """The query of the page that was asked for. Its host and path are never followed."""
        query = parse_qs(urlsplit(self.get_query_argument("next", "")).query)
        return {name: values[0] for name, values in query.items()}

    def _answer(self, token: str | None) -> None:
        if self.access.admit(self, token):
            query = {name: value for name, value in self._wanted().items() if name != "token"}
            self.redirect("/?" + urlencode(query))
            return
        if token is not None:
            self.set_status(403)
        error = "" if token is None else markup.notice("That is not this server's token.")
        style = Markup(theme.asset("content.css"))
        self.write(str(Markup(theme.asset("login.html")).format(style=style, error=error)))


def _same(given: str | None, secret: str) -> bool:
    return given is not None and hmac.compare_digest(given.encode(), secret.encode())
