"""carapana plan"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import command_line, print_json, print_prose, reporting
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr


@options.with_reading_flags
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
    plan_file: options.PlanFile = None,
    objective: options.Objective = None,
    rounds: options.Rounds = None,
    budget: Annotated[
        float | None, typer.Option(metavar="X", help="The most to spend, in the units of the actions' costs.")
    ] = None,
    action: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:KEY=X,...]",
            help="An action to use, as in larvicide:coverage=0.7,cost=5. Repeatable. Default: the model's "
            "first.",
        ),
    ] = None,
    spacing: Annotated[
        int | None,
        typer.Option(metavar="WEEKS", help="The least time between the starts of rounds. Default: 1."),
    ] = None,
    barred: Annotated[
        str | None, typer.Option(metavar="WEEKS", help="Weeks in which no round may start, as in 51-2,8.")
    ] = None,
    start: Annotated[
        int | None, typer.Option(metavar="WEEK", help="The week that opens the plan year. Default: 1.")
    ] = None,
    plan_year: Annotated[
        int | None,
        typer.Option(metavar="YEAR", help="The year to give dates for. Default: the next to open."),
    ] = None,
    schedule: Annotated[
        str | None,
        typer.Option(metavar="WEEK[:ACTION],...", help="Score your own schedule, as in 7,30:spraying."),
    ] = None,
    warmer: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="Add this to every temperature.")
    ] = None,
    wetter: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="Change all rain by this percentage.")
    ] = None,
    scenario: options.Scenario = None,
    settings: options.Set = None,
    init: options.Init = None,
    train_until: options.TrainUntil = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many of the fit's draws to score on.")] = 100,
    steps: options.Steps = None,
    seed: options.Seed = 0,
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
    *,
    read: options.Read,
) -> None:
    """Choose when to do mosquito control, and say what it will achieve and how sure that is."""
    with reporting(lang):
        from carapana.cli.outputs import Outputs
        from carapana.library import find_example
        from carapana.planning import planner

        outputs = Outputs(out, plot, {".html": report, ".csv": schedule_csv, ".ics": ics, ".json": save_fit})
        outputs.check(model, [*(weather or ()), *(observed or ()), *filter(None, [fit, plan_file])])
        if save_fit and not (observed or fit or (example and not model and find_example(example).observed)):
            raise CarapanaError(
                tr("a fit needs traps or cases"),
                place="--save-fit",
                mend=tr("Give --observed FILE, or try --example porto-alegre."),
            )
        asked: dict[str, Any] = {
            "plan_file": plan_file,
            "objective": objective,
            "rounds": rounds,
            "budget": budget,
            "spacing": spacing,
            "start": start,
            "year": plan_year,
            "warmer": warmer,
            "wetter": wetter,
            "train_until": train_until,
            "draws": draws,
            "steps": steps,
            "seed": seed,
            "actions": _actions(action) if action else None,
            "barred": None if barred is None else _slots(barred),
            "schedule": None if schedule is None else _schedule(schedule),
        }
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


def _unreadable(flag: str, text: str, example: str) -> CarapanaError:
    return CarapanaError(
        tr('cannot read "{text}"', text=shorten(text)),
        place=flag,
        mend=tr("Write it like this: {example}", example=example),
    )


def _actions(texts: list[str]) -> dict[str, dict[str, float]]:
    actions: dict[str, dict[str, float]] = {}
    for text in texts:
        names, _, changes = text.strip("'").partition(":")
        try:
            values = {
                key.strip(): float(value)
                for key, _, value in (part.partition("=") for part in changes.split(",") if changes)
            }
        except ValueError:
            raise _unreadable("--action", text, "larvicide:coverage=0.7,cost=5") from None
        actions |= {name.strip(): values for name in names.split(",")}
    return actions


def _slots(text: str) -> list[int]:
    """A span that ends before it begins runs over the new year."""
    slots: list[int] = []
    for part in text.split(","):
        if not (span := re.fullmatch(r"\s*(\d\d?)(?:-(\d\d?))?\s*", part)):
            raise _unreadable("--barred", text, "51-2,8")
        first, last = int(span[1]), int(span[2] or span[1])
        slots += (
            range(first, last + 1) if first <= last else [first, *range(first + 1, 54), *range(1, last + 1)]
        )
    return slots


def _schedule(text: str) -> list[dict[str, Any]]:
    rounds = [re.fullmatch(r"\s*(\d\d?)(?::(\w+))?\s*", part) for part in text.split(",")]
    if not all(rounds):
        raise _unreadable("--schedule", text, "7,30:spraying")
    return [{"week": int(found[1]), "action": found[2]} for found in rounds if found]
