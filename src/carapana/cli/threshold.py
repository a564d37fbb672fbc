"""carapana threshold"""

from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import print_json, print_prose, reporting

Ranges = Annotated[
    list[str] | None,
    typer.Option(
        "--range", metavar="NAME=[LOW,HIGH]", help="Use this range, not the model file's. Repeatable."
    ),
]


def read_ranges(texts: list[str] | None) -> dict[str, Any]:
    return options.assignments("--range", texts or ())


@options.with_reading_flags
def threshold(
    model: options.ModelOrFit = None,
    *,
    vary: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="A parameter, 'p[1]', a state's start, or A:B for A's share of both."
        ),
    ],
    fit: options.FitFile = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="A second one: --plot and --out then map R0 over both.")
    ] = None,
    ranges: Ranges = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    read: options.Read,
) -> None:
    """Find the value of a parameter at which R0 is 1."""
    with reporting(lang):
        from carapana.analysis.threshold import threshold as find_threshold
        from carapana.cli.outputs import Outputs

        outputs = Outputs(out, plot)
        outputs.check(model, [*(weather or ()), *filter(None, [fit])])
        inputs = options.model_inputs(scenario, settings, init, read(weather)[0], example)
        result = find_threshold(
            options.model_or_fit(model, fit), vary, against=against, ranges=read_ranges(ranges), **inputs
        )
        outputs.write(result._columns(), result.chart)
        if as_json:
            print_json(result.to_dict())
        else:
            print_prose(str(result))
