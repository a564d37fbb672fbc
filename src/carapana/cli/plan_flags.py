"""The flags that `plan` and `batch` share, and their text turned into values."""

import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

Ask = Callable[[], dict[str, Any]]


def with_plan_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags in place of its keyword `ask`. `ask()` gives them as keywords of `plan`."""
    return options.with_flags(
        command, "ask", options.parameters_of(_asked), lambda flags: lambda: _asked(**flags)
    )


def _asked(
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
    train_until: options.TrainUntil = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many of the fit's draws to score on.")] = 100,
    steps: options.Steps = None,
    seed: options.Seed = 0,
) -> dict[str, Any]:
    return {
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
        "actions": parse_actions(action) if action else None,
        "barred": None if barred is None else _slots(barred),
        "schedule": None if schedule is None else parse_schedule(schedule),
    }


def _unreadable(flag: str, text: str, example: str) -> CarapanaError:
    return CarapanaError(
        tr('cannot read "{text}"', text=shorten(text)),
        place=flag,
        mend=tr("Write it like this: {example}", example=example),
    )


def parse_actions(texts: list[str]) -> dict[str, dict[str, float]]:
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


def parse_schedule(text: str) -> list[dict[str, Any]]:
    rounds = [re.fullmatch(r"\s*(\d\d?)(?::(\w+))?\s*", part) for part in text.split(",")]
    if not all(rounds):
        raise _unreadable("--schedule", text, "7,30:spraying")
    return [{"week": int(found[1]), "action": found[2]} for found in rounds if found]
