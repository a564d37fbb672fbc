"""carapana analyse"""

from typing import Annotated

import typer

from carapana.cli import options
from carapana.cli.console import print_json, reporting
from carapana.errors import CarapanaError
from carapana.i18n import tr


@options.with_reading_flags
def analyse(
    model: options.ModelOrFit = None,
    fit: options.FitFile = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    plot: options.Plot = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="STATE", help="Across the phase plane of --plot.")
    ] = None,
    y: Annotated[
        str | None, typer.Option("--y", metavar="STATE", help="Up the phase plane of --plot.")
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Write the formulas in LaTeX.")] = False,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Derive R0, the equilibria and their stability."""
    with reporting(lang):
        from carapana.analysis.analyse import analyse as analyse_model
        from carapana.analysis.summary import analysis_text
        from carapana.cli.layout import print_report
        from carapana.cli.outputs import Outputs

        if (x or y) and not plot:
            raise CarapanaError(tr("--x and --y choose the axes of a chart"), mend=tr("Add --plot FILE.png."))
        outputs = Outputs(None, plot)
        outputs.check(model, [*(weather or ()), *filter(None, [fit])])
        result = analyse_model(
            options.model_or_fit(model, fit),
            **options.model_inputs(scenario, settings, init, read(weather)[0], example),
        )
        found = result.to_dict()
        outputs.write({}, lambda: result.chart(x, y))
        if as_json:
            print_json(found)
        else:
            print_report(analysis_text(result._baseline, found, "latex" if latex else "text"))
