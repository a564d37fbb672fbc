"""The user's choices about how files are read, and the error that asks for one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral, Real

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown

FIRST_YEAR, LAST_YEAR = 1800, 2300
CHOICES = {
    "date_order": ("dmy", "mdy"),
    "decimal": ("point", "comma"),
    "units": ("metric", "imperial", "tenths"),
    "dated": ("start", "end"),
    "absent": ("missing", "zero"),
    "overlap": ("first", "last", "sum"),
    "fill": ("other-years",),
}


class Ambiguity(CarapanaError):
    """The input can be read in several ways. `option` is the `read_series` keyword that settles it."""

    def __init__(
        self, problem: str, *, option: str = "", choices: Iterable[str] = (), place: str = "", hint: str = ""
    ) -> None:
        self.option, self.choices = option, tuple(choices) or CHOICES.get(option, ())
        self.hint = hint
        flag = "--" + option.replace("_", "-")
        mend = [hint, tr("Settle it with {flag} ({option}= in Python).", flag=flag, option=option)]
        if self.choices:
            mend.append(tr("Choose from: {names}.", names=shorten(", ".join(self.choices), 400)))
        super().__init__(problem, place=place, mend=" ".join(filter(None, mend)))


class NoTable(CarapanaError):
    """Nothing here looks like data, so a folder, archive or workbook may pass over it."""


@dataclass(frozen=True)
class Reading:
    """The keywords of `read_series`."""

    place: str | None = None
    column: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    units: str | None = None
    year: int | None = None
    utc_offset: float | None = None
    dated: str | None = None
    absent: str | None = None
    overlap: str | None = None
    fill: str | None = None
    # A place or column need only be in one of the files, so it is refused only once all are read.
    matched: set[str] = field(default_factory=set)
    headings: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option, choices in CHOICES.items():
            if (value := getattr(self, option)) is not None and value not in choices:
                raise _not_allowed(option, value, choices)
        year, offset = self.year, self.utc_offset
        if year is not None and not (isinstance(year, Integral) and FIRST_YEAR <= year <= LAST_YEAR):
            raise _not_allowed("year", year, [f"{FIRST_YEAR} ... {LAST_YEAR}"])
        if offset is not None and not (isinstance(offset, Real) and -12 <= offset <= 14):
            raise _not_allowed("utc_offset", offset, ["-12 ... 14"])

    def require_matched(self, source: str) -> None:
        for asked in self.column:
            if asked not in self.matched:
                raise self.no_column(asked, source)
        if self.place is not None and self.place not in self.matched:
            raise CarapanaError(
                tr('nothing here names the place "{name}"', name=shorten(self.place)),
                place=source,
                mend=tr("If this is that place's data, leave out --place."),
            )

    def no_column(self, asked: str, source: str) -> CarapanaError:
        name = asked.rpartition("=")[2]
        return unknown(tr('there is no column "{name}"', name=shorten(name)), name, self.headings, source)


def _not_allowed(option: str, value: object, choices: Iterable[str]) -> CarapanaError:
    return CarapanaError(
        tr('"{value}" is not allowed', value=shorten(str(value))),
        place="--" + option.replace("_", "-"),
        mend=tr("Choose from: {names}.", names=", ".join(choices)),
    )
