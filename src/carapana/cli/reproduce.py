"""carapana reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, print_prose, reporting
from carapana.errors import CarapanaError
from carapana.files import check_destinations, write_whole
from carapana.i18n import tr


@options.with_reading_flags
def reproduce(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="One paper's model. Default: all five.")
    ] = None,
    weather: options.WeatherFiles = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write one page with the claims and every figure."),
    ] = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Check the published papers' claims by computing them."""
    with reporting(lang):
        from carapana.papers.reproduce import reproduce as check_papers

        if report and report.suffix.lower() not in (".html", ".htm"):
            raise CarapanaError(
                tr("the report is an HTML page"), place=str(report), mend=tr("End the name with .html.")
            )
        check_destinations([report], weather or ())
        result = check_papers(model, weather=read(weather)[0])
        if report:
            from carapana.export.reproduction import reproduction_page

            write_whole({report: [reproduction_page(result).encode()]})
            note(tr("Wrote {path}", path=report))
        if as_json:
            print_json(result.to_dict())
        else:
            print_prose(str(result))
