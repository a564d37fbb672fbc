"""What is asked of a plan, from a plan file, flags or arguments."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from carapana.errors import CarapanaError, shorten
from carapana.files import StrPath, decode, read_bytes
from carapana.i18n import tr, unknown
from carapana.model.model import Definition
from carapana.model.schema import Action, Positive, Table, check_format, explain_invalid
from carapana.model.source import LARGEST_FILE, Source

Objective = Literal["absolute", "relative", "cases"]
FORMAT = 1
MOST_ROUNDS = 26

Slot = Annotated[int, Field(ge=1, le=53)]


class Adjustment(Table):
    strength: Annotated[float, Field(ge=0)] | None = None
    coverage: Annotated[float, Field(ge=0, le=1)] | None = None
    duration: Positive | None = None
    decay: Annotated[float, Field(ge=0)] | None = None
    cost: Positive | None = None


class GivenRound(Table):
    short_form = "week"
    week: Slot | None = None
    month: Annotated[int, Field(ge=1, le=12)] | None = None
    action: str | None = None


def _by_name(given: Any) -> Any:
    names = [given] if isinstance(given, str) else given
    return {str(name): {} for name in names} if isinstance(names, list) else names


class Request(Table):
    format: Literal[1] = 1
    objective: Objective = "absolute"
    rounds: Annotated[int, Field(ge=1, le=MOST_ROUNDS)] | None = None
    budget: Positive | None = None
    spacing: Annotated[int, Field(ge=0, le=53)] | None = None
    barred: list[Slot] = Field(default_factory=list)
    start: Slot = 1
    year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    actions: Annotated[dict[str, Adjustment], BeforeValidator(_by_name)] = Field(default_factory=dict)
    schedule: Annotated[list[GivenRound], Field(min_length=1, max_length=MOST_ROUNDS)] | None = None
    warmer: Annotated[float, Field(ge=-10, le=10)] = 0
    wetter: Annotated[float, Field(ge=-100, le=500)] = 0


def read_request(plan_file: StrPath | None, given: Mapping[str, Any]) -> Request:
    """The plan file's settings, under those given directly."""
    stored: dict[str, Any] = {}
    if plan_file is not None:
        source = Source(str(plan_file), decode(read_bytes(Path(plan_file), LARGEST_FILE)))
        stored = source.read()
        check_format(source, stored, FORMAT)
        _validated(stored, source)
    return _validated(
        stored | {key: _plain(value) for key, value in given.items() if value is not None}, Source("", "")
    )


def _validated(content: dict[str, Any], source: Source) -> Request:
    try:
        return Request.model_validate(content)
    except ValidationError as error:
        raise explain_invalid(source, error.errors()[0]) from None


def _plain(value: Any) -> Any:
    """Tuples, ranges, sets and NumPy's types, as TOML would give them."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, Sequence | set) and not isinstance(value, str):
        return [_plain(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def actions_for(definition: Definition, request: Request) -> dict[str, Action]:
    """Those named, with the user's adjustments, or else the model's first."""
    declared, place = definition.file.actions, definition.source.name
    names = [*request.actions, *(entry.action for entry in request.schedule or () if entry.action)]
    if not request.actions and not all(entry.action for entry in request.schedule or [GivenRound()]):
        names.insert(0, next(iter(declared)))
    actions = {}
    for name in names:
        if name not in declared:
            raise unknown(tr('unknown action "{name}"', name=shorten(name)), name, declared, place)
        changes = request.actions.get(name, Adjustment()).model_dump(exclude_none=True)
        actions[name] = action = declared[name].model_copy(update=changes)
        if action.adds and (action.duration or action.decay):
            raise CarapanaError(
                tr('"{name}" happens at once, so it has no duration or decay', name=name),
                mend=tr("Leave them out."),
            )
        if action.share and action.strength > 1:
            raise CarapanaError(
                tr('the strength of "{name}" is a share, so it cannot exceed 1', name=name),
                mend=tr("Write 80% as 0.8."),
            )
    return actions
