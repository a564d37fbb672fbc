"""Flags that several commands share, and their text turned into values."""

import inspect
import re
from collections.abc import Callable, Iterable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from carapana.cli.console import note
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

if TYPE_CHECKING:
    from carapana.data.series import Series
    from carapana.fitting.result import Fit

MODEL_HELP = "A built-in model's name, or a model file."

Scenario = Annotated[
    str | None,
    typer.Option("--scenario", metavar="NAME", help="A scenario of the model. Default: its first."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter: a=5, 'p=[0.2,0.6,0.2]' or 'p[1]=0.2'. Repeatable.",
    ),
]
Init = Annotated[
    list[str] | None,
    typer.Option("--init", metavar="STATE=VALUE", help="Change a starting value. Repeatable."),
]
WeatherFiles = Annotated[
    list[Path] | None,
    typer.Option("--weather", metavar="FILE", help="A weather file as downloaded, or a folder. Repeatable."),
]
Example = Annotated[
    str | None, typer.Option("--example", metavar="NAME", help="Bundled weather: curvelo or porto-alegre.")
]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE.csv", help="Write the table as CSV.")]
Plot = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Draw a chart: .png, .svg, .pdf or offline .html."),
]
Language = Annotated[
    str | None,
    typer.Option("--lang", metavar="en|pt", help="Language of the messages. Default: the system's."),
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]

ObservedFiles = Annotated[
    list[Path] | None,
    typer.Option("--observed", metavar="FILE", help="Trap catches or cases, or a folder. Repeatable."),
]
TrainUntil = Annotated[
    str | None,
    typer.Option(
        "--train-until", metavar="DATE", help="Hold out later observations, and score the fit on them."
    ),
]
Steps = Annotated[
    int | None,
    typer.Option("--steps", metavar="N", help="The most steps that a fit may sample. Default: 3000."),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same result.")]
FitFile = Annotated[
    Path | None, typer.Option("--fit", metavar="FILE.json", help="A saved fit, in place of MODEL.")
]
ModelOrFit = Annotated[
    str | None, typer.Argument(metavar="[MODEL]", help=MODEL_HELP + " Leave it out with --fit.")
]

PlanFile = Annotated[
    Path | None,
    typer.Option("--plan-file", metavar="FILE.toml", help="The plan's settings. Flags override it."),
]
Objective = Annotated[
    str | None,
    typer.Option(
        "--objective", metavar="absolute|relative|cases", help="What to make largest. Default: absolute."
    ),
]
Rounds = Annotated[
    int | None,
    typer.Option("--rounds", metavar="N", help="How many rounds; with a budget, the most. Default: 1."),
]

Read = Callable[..., "list[Series | None]"]

# The keywords of `read_series`: type, placeholder and help.
_READING_FLAGS: dict[str, tuple[Any, str, str]] = {
    "place": (str, "NAME", "The place, station or sheet to read, by name or code."),
    "column": (list[str], "NAME", "The column to read: NAME, A+B or rain_mm=NAME. Repeatable."),
    "date_order": (str, "dmy|mdy", "Whether dates have the day or the month first."),
    "decimal": (str, "point|comma", "The decimal mark, where 1.234 could be either."),
    "units": (str, "metric|imperial|tenths", "For weather columns that state no unit."),
    "year": (int, "YEAR", "For weeks or months that have no year."),
    "utc_offset": (float, "HOURS", "Local time, for hours in UTC. Default: the station's."),
    "dated": (str, "start|end", "Whether a row's date opens or closes its period."),
    "absent": (str, "missing|zero", "What a period with no row of cases, or a dash, means."),
    "overlap": (str, "first|last|sum", "What to keep of rows or files that disagree."),
    "fill": (str, "other-years", "Fill long gaps in weather with the mean of the other years."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `read_series`, in place of its keyword `read`.

    `read(files, other_files, ...)` then gives a series for each list of files, or None for an empty one,
    and says on standard error what was read.
    """
    return with_flags(command, "read", reading_flags(), lambda choices: partial(_read, choices))


def reading_flags(*left_out: str) -> list[inspect.Parameter]:
    parameters = []
    for name, (kind, metavar, text) in _READING_FLAGS.items():
        flag = typer.Option("--" + name.replace("_", "-"), metavar=metavar, help=text)
        annotation = Annotated[kind | None, flag]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )
    return [one for one in parameters if one.name not in left_out]


def parameters_of(function: Callable[..., object]) -> list[inspect.Parameter]:
    return [one.replace(kind=one.KEYWORD_ONLY) for one in inspect.signature(function).parameters.values()]


def with_flags(
    command: Callable[..., None],
    keyword: str,
    flags: list[inspect.Parameter],
    gather: Callable[[dict[str, Any]], object],
) -> Callable[..., None]:
    """Put flags in the place of a command's `keyword`, which is given what `gather` makes of their values."""

    @wraps(command)
    def flagged(**arguments: Any) -> None:
        values = {one.name: arguments.pop(one.name) for one in flags}
        command(**arguments, **{keyword: gather(values)})

    parameters = [new for one in parameters_of(command) for new in (flags if one.name == keyword else [one])]
    flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flagged.__annotations__ = {one.name: one.annotation for one in parameters}
    return flagged


def _read(choices: dict[str, Any], *groups: list[Path] | None, quiet: bool = False) -> "list[Series | None]":
    if not any(groups):
        if given := [name for name, value in choices.items() if value not in (None, [], ())]:
            problem = tr("this flag is about reading files, but none was given")
            raise CarapanaError(problem, place="--" + given[0].replace("_", "-"), mend=tr("Leave it out."))
        return [None] * len(groups)
    from carapana.data.reader import read_groups
    from carapana.data.reading import Reading

    reading = Reading(**choices | {"column": tuple(choices["column"] or ())})
    found = read_groups(groups, reading)
    for series in () if quiet else filter(None, found):
        note(series._summary(cautions=False) + "\n")
    return found


def model_inputs(
    scenario: str | None,
    settings: list[str] | None,
    init: list[str] | None,
    weather: "list[Path] | Series | None",
    example: str | None,
) -> dict[str, Any]:
    """The common flags as keyword arguments of the public functions."""
    return {
        "scenario": scenario,
        "params": assignments("--set", settings or ()),
        "init": assignments("--init", init or ()),
        "weather": weather or None,
        "example": example,
    }


def model_or_fit(model: str | None, fit: Path | None) -> "str | Fit":
    """A model may be named beside a fit, if it is the fit's own."""
    if fit is None:
        if model is None:
            raise CarapanaError(
                tr("no model was given"),
                mend=tr("Name one (see `carapana models`), or give --fit FILE.json."),
            )
        return model
    from carapana.fitting.result import fit_of

    return fit_of(fit, model)


def assignments(flag: str, texts: Iterable[str]) -> dict[str, float | list[float]]:
    values: dict[str, float | list[float]] = {}
    for text in texts:
        # Windows' cmd passes single quotes on to the program.
        name, _, value = (part.strip() for part in text.strip("'").partition("="))
        try:
            if listed := re.fullmatch(r"\[(.*)\]", value):
                values[name] = [float(entry) for entry in listed[1].split(",")]
            else:
                values[name] = float(value)
        except ValueError:
            raise CarapanaError(
                tr('cannot read "{text}"', text=shorten(text)),
                place=flag,
                mend=tr("Write NAME=0.5, with a decimal point, or NAME=[0.2,0.8] for a list."),
            ) from None
    return values
