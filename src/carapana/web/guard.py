"""What every request must pass, so that no other site open in the browser can use the app."""

import re

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from carapana.data.sources import LARGEST_FILE as LARGEST_UPLOAD
from carapana.i18n import LANGUAGES, speaking, tr

LARGEST_REQUEST = 2_000_000  # room for the largest model file, as JSON

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
_HEADERS = {
    # Vega compiles its expressions with eval. Its interpreter is too slow for the sliders.
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; "
    "img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
}


class Guard:
    """Also sets the request's language: that of `?lang=`, or else the server's."""

    def __init__(self, app: ASGIApp, language: str) -> None:
        self.app, self.language = app, language

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        request = Request(scope)
        asked = request.query_params.get("lang")
        with speaking(asked if asked in LANGUAGES else self.language):
            await (_refusal(request) or self.app)(scope, receive, send_with_headers)


def refused(text: str, status: int) -> JSONResponse:
    return JSONResponse({"error": text}, status)


def _refusal(request: Request) -> JSONResponse | None:
    headers, path = request.headers, request.scope["path"]
    host = headers.get("host", "")
    # A link from elsewhere may open a page, but only the page may call the rest.
    from_elsewhere = path.startswith("/api/") and headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if (
        not _LOOPBACK.fullmatch(host)
        or headers.get("origin") not in (None, f"http://{host}")
        or from_elsewhere
    ):
        return refused(tr("The app answers only its own pages, at 127.0.0.1 or localhost."), 403)
    # The server reads no more than the stated length, so checking that is enough.
    limit = LARGEST_UPLOAD if request.method == "PUT" and "/files/" in path else LARGEST_REQUEST
    if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > limit:
        return refused(
            tr("A request must state its size, which is at most {limit} MB.", limit=limit // 10**6), 413
        )
    return None
