"""The shape of a model file."""

import re
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from carapana.errors import CarapanaError, shorten
from carapana.files import refuse_newer_format
from carapana.i18n import language, suggest, tr
from carapana.model.source import Source

FORMAT = 1
MOST_STATES = 200
MOST_ENTRIES = 2000
LONGEST_LIST = 1000


def _mistake(problem: str, mend: str = "", key: str = "") -> PydanticCustomError:
    return PydanticCustomError("ours", "", {"problem": problem, "mend": mend, "key": key})


def _as_text(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool):
        if isinstance(value, float) and value - value != 0:
            raise _mistake(tr("the value must be a finite number"))
        return repr(value)
    if not isinstance(value, str):
        raise _mistake(tr("the value must be a number, or an expression in quotes"))
    return value


def _printable(text: str) -> str:
    """Control characters in a shared file must not reach a terminal."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def _ascending(ends: list[float]) -> list[float]:
    if not ends[0] < ends[1]:
        raise _mistake(tr("a range is [low, high], with low below high"))
    return ends


def _numbers(value: Any) -> object:
    entries = value if isinstance(value, list) else [value]
    if not 0 < len(entries) <= LONGEST_LIST:
        raise _mistake(tr("a list takes 1 to {limit} numbers", limit=LONGEST_LIST))
    for entry in entries:
        if isinstance(entry, bool) or not isinstance(entry, int | float):
            mend = tr("Write numbers without quotes, and put expressions under [define].")
            raise _mistake(tr("the value must be a number or a list of numbers"), mend)
        if not abs(entry) < 1e308:
            raise _mistake(tr("the value must be a finite number"))
    return tuple(map(float, entries)) if isinstance(value, list) else float(value)


Formula = Annotated[str, BeforeValidator(_as_text)]
Words = Annotated[str, AfterValidator(_printable)]
Numbers = Annotated[float | tuple[float, ...], BeforeValidator(_numbers)]
Positive = Annotated[float, Field(gt=0)]
Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    # The key that a bare value stands for, as in `a = 0.3` for `a = { value = 0.3 }`.
    short_form: ClassVar[str | None] = None

    @model_validator(mode="before")
    @classmethod
    def _expand_and_check_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return {cls.short_form: given} if cls.short_form else given
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in keys:
                raise _mistake(tr('unknown key "{name}"', name=shorten(key)), suggest(key, keys), key)
        return given


class Text(Table):
    """Prose in English, Portuguese or both."""

    short_form = "en"
    en: Words = ""
    pt: Words = ""

    def __str__(self) -> str:
        return (self.pt or self.en) if language() == "pt" else (self.en or self.pt)


class Described(Table):
    about: Text = Field(default_factory=lambda: Text.model_construct(en="", pt=""))


class Parameter(Described):
    short_form = "value"
    value: Numbers | None = None
    lowest: str | None = None
    highest: str | None = None
    unit: Words = ""
    range: Range | None = None
    shares: bool = False

    @property
    def may_be_negative(self) -> bool:
        return self.range is not None and self.range[0] < 0


class Quantity(Described):
    short_form = "value"
    value: Formula
    unit: Words = ""


class Flow(Described):
    name: str = ""
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: Formula


class Observable(Described):
    short_form = "value"
    value: Formula | None = None
    rate: Formula | None = None
    flows: list[str] = []
    unit: Words = ""


class WeatherInput(Described):
    short_form = "column"
    column: Literal["rain_mm", "temp_c", "humidity_pct"]
    default: float | None = None


class Action(Described):
    label: Text | None = None
    strength: Annotated[float, Field(ge=0)]
    share: bool = False
    coverage: Annotated[float, Field(ge=0, le=1)] = 1
    decay: Annotated[float, Field(ge=0)] = 0
    cost: Positive = 1
    duration: Positive | None = None
    adds: str | None = None
    unit: Words = ""


class Constraint(Described):
    rule: str


class Scenario(Described):
    set: dict[str, Numbers] = {}
    init: dict[str, Annotated[float, Field(ge=0)]] = {}
    example: str | None = None


class Invasion(Table):
    states: Annotated[list[str], Field(min_length=1)]
    new: Annotated[list[str], Field(min_length=1)]
    host: list[str] = []


class StateKinds(Table):
    """What the states measure. Fractions and densities are listed under the name of their scale."""

    counts: list[str] = []
    fractions: dict[str, list[str]] = {}
    densities: dict[str, list[str]] = {}
    continuous: list[str] = []


class RunDefaults(Table):
    until: Positive | None = None
    every: Positive | None = None


class PlanSection(Table):
    target: str
    cases: str | None = None
    caution: Text | None = None


class Prior(Table):
    short_form = "kind"
    kind: Literal["uniform", "loguniform", "normal", "lognormal"]
    sd: Positive | None = None
    range: Range | None = None


class Measured(Table):
    short_form = "observable"
    observable: str
    scale: Positive | None = None


class FitSection(Table):
    free: list[str] = []
    traps: Measured | None = None
    cases: Measured | None = None
    priors: dict[str, Prior] = {}


class ModelFile(Described):
    format: int
    name: Annotated[Words, Field(min_length=1, max_length=100)]
    time_unit: Literal["day", "week", "month", "year"]
    period: Positive | None = None
    held: list[str] = []
    citation: Words = ""
    notes: list[Text] = []
    weather: dict[str, WeatherInput] = {}
    parameters: Annotated[dict[str, Parameter], Field(max_length=MOST_ENTRIES)] = {}
    states: Annotated[dict[str, Quantity], Field(min_length=1, max_length=MOST_STATES)]
    define: Annotated[dict[str, Quantity], Field(max_length=MOST_ENTRIES)] = {}
    flows: Annotated[list[Flow], Field(min_length=1, max_length=MOST_ENTRIES)]
    observables: Annotated[dict[str, Observable], Field(max_length=MOST_ENTRIES)] = {}
    actions: Annotated[dict[str, Action], Field(max_length=MOST_STATES)] = {}
    constraints: Annotated[list[Constraint], Field(max_length=MOST_ENTRIES)] = []
    scenarios: Annotated[dict[str, Scenario], Field(max_length=MOST_STATES)] = {}
    r0: Invasion | None = None
    stochastic: StateKinds | None = None
    run: RunDefaults | None = None
    fit: FitSection | None = None
    plan: PlanSection | None = None


def read(source: Source) -> ModelFile:
    content = source.read()
    check_format(source, content, FORMAT)
    try:
        return ModelFile.model_validate(content)
    except ValidationError as error:
        raise explain_invalid(source, error.errors()[0]) from None


def check_format(source: Source, content: dict[str, Any], latest: int) -> None:
    version = content.get("format")
    with source.blame(("format",)):
        refuse_newer_format(version, latest)
    if version != latest:
        problem = tr("the format version is missing or wrong")
        raise source.error(
            ("format",), problem, tr("Begin the file with: format = {version}", version=latest)
        )


def explain_invalid(source: Source, error: ErrorDetails) -> CarapanaError:
    path, kind, context = error["loc"], error["type"], error.get("ctx", {})
    key = shorten(".".join(part for part in path if isinstance(part, str)))
    if kind == "ours":
        return source.error((*path, context["key"]), context["problem"], context["mend"], key)
    if kind == "missing":
        return source.error(path, tr('"{key}" is missing', key=key), tr("Add it."))
    if kind == "literal_error":
        problem = tr('"{key}" cannot be "{value}"', key=key, value=shorten(str(error["input"])))
        return source.error(
            path, problem, suggest(str(error["input"]), re.findall("'(.*?)'", context["expected"]))
        )
    if kind.endswith("too_long"):
        return source.error(
            path, tr('"{key}" is longer than the limit of {limit}', key=key, limit=context["max_length"])
        )
    if kind.endswith("too_short"):
        return source.error(
            path, tr('"{key}" needs at least {limit} item(s)', key=key, limit=context["min_length"])
        )
    wanted = {
        "greater_than": tr("a number above zero"),
        "greater_than_equal": tr("at least {limit}", limit=f"{context.get('ge', 0):g}"),
        "less_than_equal": tr("at most {limit}", limit=f"{context.get('le', 0):g}"),
        "finite_number": tr("a finite number"),
        "float_type": tr("a number"),
        "int_type": tr("a whole number"),
        "bool_type": tr("true or false"),
        "string_type": tr("text in quotes"),
        "list_type": tr("a list"),
    }.get(kind, tr("a table"))
    return source.error(path, tr('"{key}" must be {wanted}', key=key, wanted=wanted))
