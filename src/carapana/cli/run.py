"""carapana run"""

import sys
from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, print_table, reporting
from carapana.i18n import tr

_ROWS_ON_SCREEN = 21


@options.with_reading_flags
def run(
    model: options.ModelOrFit = None,
    fit: options.FitFile = None,
    until: Annotated[
        float | None,
        typer.Option(
            metavar="T",
            help="When to stop, in the model's time unit. Default: the model's, or the weather's end.",
        ),
    ] = None,
    every: Annotated[float | None, typer.Option(metavar="DT", help="Time between rows.")] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    observe: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Add a column for an observable, flow or definition. Repeatable."),
    ] = None,
    integral: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Add its integral since the previous row, such as new cases. Repeatable."
        ),
    ] = None,
    rtol: Annotated[
        float | None, typer.Option(metavar="X", help="Relative tolerance. Default: 1e-8.")
    ] = None,
    atol: Annotated[
        float | None, typer.Option(metavar="X", help="Absolute tolerance. Default: 1e-12.")
    ] = None,
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Solve a model, and give its table or chart."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs, cells, csv_text, json_values
        from carapana.engine.simulate import simulate

        outputs = Outputs(out, plot)
        outputs.check(model, [*(weather or ()), *filter(None, [fit])])
        inputs = options.model_inputs(scenario, settings, init, read(weather)[0], example)
        inputs |= {name: value for name, value in (("rtol", rtol), ("atol", atol)) if value is not None}
        result = simulate(
            options.model_or_fit(model, fit),
            until=until,
            every=every,
            observe=observe or (),
            integrals=integral or (),
            **inputs,
        )
        columns = result._columns()
        outputs.write(columns, result.chart)
        if as_json:
            file = result._setup.definition.file
            table = {name: json_values(column) for name, column in columns.items()}
            about = {"model": file.name, "scenario": result.scenario, "time_unit": file.time_unit}
            print_json(about | {"parameters": result.parameters, "states": result.states, "table": table})
        elif out or plot:
            return
        elif not sys.stdout.isatty():
            sys.stdout.writelines(csv_text(columns))
        else:
            count = len(result.times)
            shown = sorted({round(i * (count - 1) / (_ROWS_ON_SCREEN - 1)) for i in range(_ROWS_ON_SCREEN)})
            print_table(
                list(
                    zip(*([name, *cells(column[shown], 5)] for name, column in columns.items()), strict=True)
                ),
                numeric=True,
            )
            if len(shown) < count:
                note(
                    tr(
                        "Showing {shown} of {count} rows. --out FILE.csv saves them all.",
                        shown=len(shown),
                        count=count,
                    )
                )
