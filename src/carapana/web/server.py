"""Listening on loopback, until Ctrl-C or the closing of the terminal."""

import errno
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from carapana.errors import CarapanaError
from carapana.i18n import require_whole, tr
from carapana.web.app import create_app

HOST = "127.0.0.1"


def serve(port: int, on_ready: Callable[[str], object]) -> None:
    """`on_ready` is given the address. Port 0 takes any free port."""
    with _listen(port) as listener:
        config = uvicorn.Config(
            create_app(), log_level="error", ws="none", proxy_headers=False, timeout_graceful_shutdown=3
        )
        server = uvicorn.Server(config)
        if hasattr(signal, "SIGHUP"):
            signal.signal(signal.SIGHUP, lambda *_: setattr(server, "should_exit", True))
        on_ready(f"http://{HOST}:{listener.getsockname()[1]}/")
        with suppress(KeyboardInterrupt):  # uvicorn raises it again once it has shut down
            server.run([listener])


def _listen(port: int) -> socket.socket:
    require_whole("--port", port, 0, 65535)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        mend = tr("Choose another, as in --port {port}.", port=port + 1 if 1023 < port < 65535 else 8000)
        if error.errno != errno.EADDRINUSE:
            problem = tr("cannot use port {port} ({reason})", port=port, reason=error.strerror)
            raise CarapanaError(problem, mend=mend) from None
        running = tr("If Carapanã is already running, open {address}.", address=f"http://{HOST}:{port}/")
        raise CarapanaError(
            tr("port {port} is already in use", port=port), mend=f"{running} {mend}"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
    return listener
