"""carapana fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import print_json, print_prose, reporting
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr


@options.with_reading_flags
def fit(
    model: Annotated[
        str | None,
        typer.Argument(metavar="[MODEL]", help=options.MODEL_HELP + " Default: one that suits the data."),
    ] = None,
    observed: options.ObservedFiles = None,
    weather: options.WeatherFiles = None,
    example: options.Example = None,
    train_until: options.TrainUntil = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="Use no observation before this.")
    ] = None,
    through: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="Use no observation after this.")
    ] = None,
    free: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=LOW:HIGH]",
            help="Fit these in place of the model's own list. Repeatable, or with commas.",
        ),
    ] = None,
    observable: Annotated[
        str | None, typer.Option(metavar="NAME", help="The observable, flow or state that the data measure.")
    ] = None,
    noise: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="negative-binomial (default for counts), poisson, normal or lognormal."
        ),
    ] = None,
    scale: Annotated[
        float | None,
        typer.Option(metavar="X", help="Fix the data's scale against the model, in place of fitting it."),
    ] = None,
    warm_up: Annotated[
        int, typer.Option(metavar="WEEKS", help="Weather to run through before the first observation.")
    ] = 104,
    method: Annotated[
        str, typer.Option(metavar="posterior|lag", help="lag is the Curvelo paper's: only a lag and a scale.")
    ] = "posterior",
    steps: options.Steps = None,
    seed: options.Seed = 0,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.json", help="Save the fit, for --fit.")] = None,
    predictions: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write weekly predictions.")
    ] = None,
    plot: options.Plot = None,
    lang: options.Language = None,
    as_json: options.Json = False,
    *,
    read: options.Read,
) -> None:
    """Calibrate a model to a town's traps or cases, and test it on later weeks."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs
        from carapana.fitting import fit as fitting

        outputs = Outputs(predictions, plot, {".json": out})
        outputs.check(model, [*(weather or ()), *(observed or ())])
        climate, counts = read(weather, observed)
        inputs: dict[str, Any] = options.model_inputs(scenario, settings, init, climate, example)
        inputs |= {"train_until": train_until, "since": since, "through": through, "seed": seed}
        inputs |= {
            "observable": observable,
            "noise": noise,
            "scale": scale,
            "warm_up": warm_up,
            "method": method,
        }
        steps = fitting.DEFAULT_STEPS if steps is None else steps
        result = fitting.fit(
            model, observed=counts, free=_bounds(free) if free else None, steps=steps, **inputs
        )
        outputs.write(result._columns(), result.chart, {".json": result._json})
        if as_json:
            print_json(result.to_dict())
        else:
            print_prose(str(result))


def _bounds(texts: list[str]) -> dict[str, tuple[float, float] | None]:
    bounds: dict[str, tuple[float, float] | None] = {}
    for text in ",".join(texts).split(","):
        name, given, limits = text.strip(" '").partition("=")
        low, _, high = limits.partition(":")
        try:
            bounds[name] = (float(low), float(high)) if given else None
        except ValueError:
            mend = tr("Write NAME, or NAME=0.1:2 with bounds.")
            raise CarapanaError(
                tr('cannot read "{text}"', text=shorten(text)), place="--free", mend=mend
            ) from None
    return bounds
