"""Flags that several commands share, and their text turned into values."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr

MODEL_HELP = "A built-in model's name, or a model file."

ModelName = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP, show_default=False)]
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
    typer.Option(
        "--weather", metavar="FILE", help="A week_start,rain_mm CSV, or a folder of them. Repeatable."
    ),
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


def model_inputs(
    scenario: str | None,
    settings: list[str] | None,
    init: list[str] | None,
    weather: list[Path] | None,
    example: str | None,
) -> dict[str, Any]:
    """The common flags as keyword arguments of the public functions."""
    return {
        "scenario": scenario,
        "params": _assignments("--set", settings or ()),
        "init": _assignments("--init", init or ()),
        "weather": weather or None,
        "example": example,
    }


def _assignments(flag: str, texts: Iterable[str]) -> dict[str, float | list[float]]:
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
