"""carapana batch"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, print_prose, reporting
from carapana.cli.plan_flags import Ask, with_plan_flags
from carapana.i18n import tr


def _with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """The place and the column are each town's own, in the list."""
    return options.with_flags(command, "reading", options.reading_flags("place", "column"), dict)


@_with_reading
@with_plan_flags
def batch(
    towns: Annotated[
        Path,
        typer.Argument(
            metavar="TOWNS.csv",
            help="A row for each town: town, weather, and optionally observed, place and column.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A new folder for the results, or an earlier batch's, to resume."),
    ],
    model: Annotated[
        str | None,
        typer.Option(
            "--model", metavar="MODEL", help=options.MODEL_HELP + " Default: one that suits each town's data."
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="How many local cores to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler, not on local cores.")
    ] = None,
    *,
    ask: Ask,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    reading: dict[str, Any],
) -> None:
    """Fit and plan each town of a list. Exits 1 if some towns failed."""
    with reporting(lang):
        from carapana.towns import runner

        inputs = options.model_inputs(scenario, settings, init, None, None)
        asked = ask() | {name: inputs[name] for name in ("scenario", "params", "init")}
        try:
            result = runner.batch(
                towns, model, out=out, scheduler=scheduler, workers=workers, reading=reading, **asked
            )
        except KeyboardInterrupt:
            note(tr("Finished towns are kept. Run the same command to resume."))
            raise
        if as_json:
            print_json(result.to_dict())
        else:
            print_prose(str(result))
    if result.failed:
        raise typer.Exit(1)
