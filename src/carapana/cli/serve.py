"""carapana serve"""

from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import reporting
from carapana.i18n import tr


def serve(
    port: Annotated[
        int, typer.Option(metavar="N", help="The port to listen on. 0 takes any free one.")
    ] = 8765,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    lang: options.Language = None,
) -> None:
    """Open the web app, which only this computer can reach."""
    with reporting(lang):
        import threading
        import webbrowser

        from carapana.web import server

        def announce(address: str) -> None:
            print(tr("Carapanã is at {address} (Ctrl-C stops it)", address=address), flush=True)
            if not no_browser:  # some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        server.serve(port, announce)
