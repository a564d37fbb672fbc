"""carapana run"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, print_prose, print_table, reporting
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

if TYPE_CHECKING:
    from carapana.cli.outputs import Columns
    from carapana.engine.results import Run
    from carapana.engine.setup import Setup
    from carapana.engine.stochastic.result import Replicates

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
    stochastic: Annotated[
        bool, typer.Option("--stochastic", help="Move whole individuals at random, and give bands.")
    ] = False,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", help="How many stochastic runs. Default: 1000.")
    ] = None,
    seed: options.Seed = 0,
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]N", help="The individuals that a fraction or density of 1 stands for. Repeatable."
        ),
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Draw every event; never leap.")] = False,
    imported: Annotated[
        str | None,
        typer.Option(
            metavar="STATE", help="Where the imported case enters. Default: a new host case's state."
        ),
    ] = None,
    imported_at: Annotated[
        float | None, typer.Option(metavar="T", help="When it arrives. Default: 0.")
    ] = None,
    outbreak: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The new cases at which it has taken off. Default: 100, or fewer in a small place.",
        ),
    ] = None,
    paths: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every replicate's rows.")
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
        from carapana.cli.outputs import Outputs, csv_text, json_values

        of_chance = _given(
            replicates=replicates,
            scale=_scales(scale) if scale else None,
            exact=exact or None,
            imported=imported,
            imported_at=imported_at,
            outbreak=outbreak,
        )
        tolerances = _given(rtol=rtol, atol=atol)
        if stochastic:
            _refuse(tolerances, tr("a stochastic run has no tolerances"), tr("Leave it out."))
        else:
            _refuse(
                of_chance | _given(paths=paths),
                tr("this flag is for stochastic runs"),
                tr("Add --stochastic."),
            )
        outputs = Outputs(out, plot, {".csv": paths})
        outputs.check(model, [*(weather or ()), *filter(None, [fit])])
        inputs = options.model_inputs(scenario, settings, init, read(weather)[0], example)
        inputs |= {"until": until, "every": every, "observe": observe or (), "integrals": integral or ()}
        result: Run | Replicates
        if stochastic:
            from carapana.engine.stochastic.simulate import simulate_stochastic

            result = many = simulate_stochastic(
                options.model_or_fit(model, fit), seed=seed, **inputs, **of_chance
            )
            more = {
                "replicates": len(many.values),
                "seed": seed,
                "scales": many.scales,
                "imported": many.imported,
            }
            makers = {".csv": lambda: "".join(csv_text(many._paths())).encode()}
        else:
            from carapana.engine.simulate import simulate

            result, more, makers = simulate(options.model_or_fit(model, fit), **inputs, **tolerances), {}, {}
        columns = result._columns()
        outputs.write(columns, result.chart, makers)
        if as_json:
            table = {name: json_values(column) for name, column in columns.items()}
            print_json(described(result._setup) | more | {"table": table})
        elif out or plot or paths:
            if stochastic:
                print_prose(str(result))
        elif not sys.stdout.isatty():
            sys.stdout.writelines(csv_text(columns))
            if stochastic:
                note(str(result))
        elif stochastic:
            _print_some_rows(
                {name: column for name, column in columns.items() if not name.endswith(("_90", "_mean"))}
            )
            print_prose(f"\n{result}")
        else:
            _print_some_rows(columns)


def described(setup: "Setup") -> dict[str, Any]:
    """The JSON keys that say what was run."""
    file = setup.definition.file
    about = {"model": file.name, "scenario": setup.values.scenario, "time_unit": file.time_unit}
    return about | {"parameters": setup.values.parameters(), "states": list(file.states)}


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _refuse(flags: dict[str, Any], problem: str, mend: str) -> None:
    for name in flags:
        raise CarapanaError(problem, place="--" + name.replace("_", "-"), mend=mend)


def _scales(texts: list[str]) -> float | dict[str, float]:
    pairs = [text.rpartition("=") for text in texts]
    try:
        sizes = {name.strip(): float(size) for name, _, size in pairs}
    except ValueError:
        sizes = {}
    if len(sizes) < len(texts) or ("" in sizes and len(sizes) > 1):
        raise CarapanaError(
            tr('cannot read "{text}"', text=shorten(" ".join(texts))),
            place="--scale",
            mend=tr("Give one number, or NAME=NUMBER once for each scale."),
        )
    return sizes.get("", sizes)


def _print_some_rows(columns: "Columns") -> None:
    from carapana.cli.outputs import cells

    count = len(columns["t"])
    shown = sorted({round(i * (count - 1) / (_ROWS_ON_SCREEN - 1)) for i in range(_ROWS_ON_SCREEN)})
    rows = zip(*([name, *cells(column[shown], 5)] for name, column in columns.items()), strict=True)
    print_table(list(rows), numeric=True)
    if len(shown) < count:
        note(
            tr(
                "Showing {shown} of {count} rows. --out FILE.csv saves them all.",
                shown=len(shown),
                count=count,
            )
        )
