"""carapana plan"""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import command_line, print_json, print_prose, reporting
from carapana.cli.plan_flags import Ask, with_plan_flags
from carapana.errors import CarapanaError
from carapana.i18n import tr


@options.with_reading_flags
@with_plan_flags
def plan(
    context: typer.Context,
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help=options.MODEL_HELP + " Default: the fit's, one that suits --observed, or aedes-rain.",
        ),
    ] = None,
    weather: options.WeatherFiles = None,
    observed: options.ObservedFiles = None,
    example: options.Example = None,
    fit: options.FitFile = None,
    *,
    ask: Ask,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report.")] = None,
    town: Annotated[
        str | None, typer.Option(metavar="NAME", help="The town's name, for the report's title.")
    ] = None,
    schedule_csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the schedule as a table.")
    ] = None,
    ics: Annotated[
        Path | None, typer.Option(metavar="FILE.ics", help="Write the schedule as a calendar.")
    ] = None,
    save_fit: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Save the fit, to plan again without fitting.")
    ] = None,
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    read: options.Read,
) -> None:
    """Choose when to do mosquito control, and say what it will achieve and how sure that is."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs
        from carapana.library import find_example
        from carapana.planning import planner

        asked = ask()
        outputs = Outputs(out, plot, {".html": report, ".csv": schedule_csv, ".ics": ics, ".json": save_fit})
        outputs.check(model, [*(weather or ()), *(observed or ()), *filter(None, [fit, asked["plan_file"]])])
        if save_fit and not (observed or fit or (example and not model and find_example(example).observed)):
            raise CarapanaError(
                tr("a fit needs traps or cases"),
                place="--save-fit",
                mend=tr("Give --observed FILE, or try --example porto-alegre."),
            )
        climate, counts = read(weather, observed)
        inputs = options.model_inputs(scenario, settings, init, climate, example)
        result = planner.plan(model, observed=counts, fit=fit, **inputs, **asked)
        makers: dict[str, Callable[[], bytes]] = {}
        if report or schedule_csv or ics or save_fit:
            from carapana.export import plan_report
            from carapana.export import schedule as rounds_as

            name = town or (find_example(example).town if example else None)
            makers = {
                ".html": lambda: plan_report.report_html(result, name, command_line(context)),
                ".csv": lambda: rounds_as.schedule_csv(result),
                ".ics": lambda: rounds_as.schedule_ics(result),
                ".json": lambda: result.fit._json() if result.fit else b"",
            }
        outputs.write(result._columns(), result.chart, makers)
        if as_json:
            print_json(result.to_dict())
        else:
            print_prose(str(result))
