"""What a page may send. No field is a path, and any other field is refused."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from carapana.model.source import LARGEST_FILE

Name = Annotated[str, Field(max_length=300)]
Role = Literal["weather", "observed"]
Number = int | float  # the computing functions say, in the user's language, which must be whole

_LONGEST_NAME = 180  # bytes
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def plain_name(given: str) -> str:
    """An uploaded name that any system takes as a file, and no command line takes as a flag."""
    base = re.split(r"[/\\]", given)[-1]
    name = "".join(letter if letter.isprintable() and letter not in '<>:"|?*' else "_" for letter in base)
    name = name.encode()[-_LONGEST_NAME:].decode(errors="ignore").lstrip(" .-").rstrip(" .")
    return f"_{name}" if not name or _DEVICE.match(name) else name


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Exploring(Asked):
    """`model` is a built-in name, or, beside `text`, the name that messages give that text."""

    model: Name
    text: Annotated[str, Field(max_length=LARGEST_FILE)] | None = None
    scenario: Name | None = None
    example: Name | None = None
    params: dict[Name, float] = Field(default_factory=dict)
    init: dict[Name, float] = Field(default_factory=dict)
    until: float | None = None
    x: Name | None = None
    y: Name | None = None


class ReadingChoices(Asked):
    """The keywords of `read_series`."""

    place: Name | None = None
    column: list[Name] = Field(default_factory=list)
    date_order: Name | None = None
    decimal: Name | None = None
    units: Name | None = None
    year: Number | None = None
    utc_offset: Number | None = None
    dated: Name | None = None
    absent: Name | None = None
    overlap: Name | None = None
    fill: Name | None = None


class DataChoices(Asked):
    example: Name | None = None
    model: Name | None = None
    reading: ReadingChoices = ReadingChoices()


class FitChoices(Asked):
    train_until: date | None = None
    steps: Number | None = None
    population: Number | None = None

    @property
    def params(self) -> dict[str, Number]:
        return {} if self.population is None else {"population": self.population}


class PlanChoices(Asked):
    town: Name | None = None
    objective: Name | None = None
    actions: dict[Name, dict[Name, float]] = Field(default_factory=dict)
    rounds: Number | None = None
    budget: Number | None = None
    spacing: Number | None = None
    start: Number | None = None
    year: Number | None = None
    barred: list[int] = Field(default_factory=list)
