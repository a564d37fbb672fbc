"""carapana data"""

from pathlib import Path
from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import print_json, print_prose, reporting


@options.with_reading_flags
def data(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Weather, cases or traps: CSV, spreadsheets, zip or folders."),
    ],
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Read downloaded files as one weekly series, and say what was read."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs

        outputs = Outputs(out, plot)
        outputs.check(None, files)
        (series,) = read(files, quiet=True)
        assert series
        outputs.write(series._columns(), series.chart)
        if as_json:
            print_json(series._plain())
        else:
            print_prose(series._summary(cautions=False))
