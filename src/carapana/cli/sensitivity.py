"""carapana sensitivity"""

from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import print_json, reporting
from carapana.cli.layout import print_report
from carapana.cli.threshold import Ranges, read_ranges


@options.with_reading_flags
def sensitivity(
    model: options.ModelOrFit = None,
    fit: options.FitFile = None,
    output: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Add the Sobol indices of r0, or of a state, flow or observable."),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="total|mean|peak|final",
            help="How a run gives one number. Default: a flow's total, else the mean.",
        ),
    ] = None,
    until: Annotated[float | None, typer.Option(metavar="T", help="When each run stops.")] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Sample only these. Repeatable. Default: all that have a range."),
    ] = None,
    ranges: Ranges = None,
    samples: Annotated[
        int, typer.Option(metavar="N", help="A power of 2. More give narrower intervals.")
    ] = 1024,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the samples.")] = 0,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    out: options.Out = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Rank the parameters by their effect on R0, or on any output."""
    with reporting(lang):
        from carapana.analysis.sensitivity import sensitivity as rank
        from carapana.cli.outputs import Outputs

        outputs = Outputs(out, plot)
        outputs.check(model, [*(weather or ()), *filter(None, [fit])])
        result = rank(
            options.model_or_fit(model, fit),
            output=output,
            measure=measure,
            until=until,
            vary=vary or (),
            ranges=read_ranges(ranges),
            samples=samples,
            seed=seed,
            **options.model_inputs(scenario, settings, init, read(weather)[0], example),
        )
        outputs.write(result._columns(), result.chart)
        if as_json:
            print_json(result.to_dict())
        else:
            print_report(str(result))
