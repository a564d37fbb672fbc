"""carapana plan"""

from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import print_json, print_prose, reporting


@options.with_reading_flags
def plan(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help=options.MODEL_HELP + " Default: aedes-rain.")
    ] = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    objective: Annotated[
        str, typer.Option(metavar="absolute|relative", help="What the chosen week is best at.")
    ] = "absolute",
    rounds: Annotated[int, typer.Option(metavar="N", help="Rounds of control. Only 1 is supported.")] = 1,
    action: Annotated[
        str | None, typer.Option(metavar="NAME", help="An action of the model. Default: its first.")
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Rank the weeks of the year for one round of mosquito control."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs
        from carapana.planning import planner

        outputs = Outputs(out, plot)
        outputs.check(model, weather)
        inputs = options.model_inputs(scenario, settings, init, read(weather)[0], example)
        result = planner.plan(model, objective=objective, rounds=rounds, action=action, **inputs)
        outputs.write(result._columns(), result.chart)
        if as_json:
            about = {
                "model": result._setup.definition.file.name,
                "objective": result.objective,
                "calibrated": False,
            }
            print_json(
                about | {"schedule": result.schedule, "benefit": result.benefit, "weeks": result.weeks}
            )
        else:
            print_prose(str(result))
