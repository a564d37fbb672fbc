"""carapana export"""

from pathlib import Path
from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, reporting
from carapana.cli.plan_flags import parse_actions, parse_schedule
from carapana.cli.run import described
from carapana.files import write_whole
from carapana.i18n import tr


@options.with_reading_flags
def export(
    out: Annotated[Path, typer.Option(metavar="FILE.xml", help="The file to write.", show_default=False)],
    model: options.ModelOrFit = None,
    fit: options.FitFile = None,
    schedule: Annotated[
        str | None,
        typer.Option(
            metavar="WEEK[:ACTION],...",
            help="Rounds of control in every year, as in 7,30:spraying. Months, if there is no weather.",
        ),
    ] = None,
    action: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:KEY=VALUE,...]", help="Choose or adjust an action, as in plan. Repeatable."
        ),
    ] = None,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="Leave out weather and rounds from this time on. Default: as in run."),
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Write a model as SBML Level 3, for other simulators."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs
        from carapana.engine.setup import set_up
        from carapana.export.sbml import document_of

        suffix = ".sbml" if out.suffix.lower() == ".sbml" else ".xml"
        Outputs(None, None, {suffix: out}).check(model, [*(weather or ()), *filter(None, [fit])])
        rounds = None if schedule is None else parse_schedule(schedule)
        inputs = options.model_inputs(scenario, settings, init, read(weather)[0], example)
        setup = set_up(options.model_or_fit(model, fit), **inputs)
        document = document_of(setup, rounds, parse_actions(action) if action else None, until)
        write_whole({out: [document.text().encode()]})
        note(tr("Wrote {path}", path=out))
        if as_json:
            print_json(described(setup))
