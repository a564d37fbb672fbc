"""A model with its scenario, values and weather: what every command starts from."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from carapana.data.reader import WeatherLike, read_series, read_weather, with_optional
from carapana.data.series import Series
from carapana.data.weather import Weather
from carapana.engine.problem import Status
from carapana.engine.system import System, build_system
from carapana.errors import CarapanaError, warn
from carapana.files import StrPath
from carapana.i18n import number, tr
from carapana.library import definition_of, find_example
from carapana.model.model import Definition, Model
from carapana.model.tape import Tape
from carapana.model.values import Values, resolve

_system = lru_cache(maxsize=32)(build_system)  # a tape only grows, so a position never changes its meaning


@dataclass(frozen=True)
class Setup:
    definition: Definition
    values: Values
    weather: Weather | None

    @property
    def week(self) -> float:
        """A week's length in the model's time."""
        return 7 / self.definition.days_per_unit

    @property
    def weather_columns(self) -> list[str]:
        return _columns(self.definition)

    def system(self, integrals: Sequence[str] = ()) -> System:
        equations = self.values.equations
        return self.system_on(
            equations.tape, equations.derivatives, [equations.quantity(name) for name in integrals]
        )

    def system_on(
        self, tape: Tape, derivatives: Sequence[int], integrands: Sequence[int] = (), action_count: int = 0
    ) -> System:
        """A system made from this model's equations, which reads the same inputs."""
        return _system(
            tape,
            tuple(derivatives),
            tuple(integrands),
            parameter_count=self.values.equations.parameter_count,
            weather_count=len(self.definition.file.weather),
            action_count=action_count or len(self.definition.file.actions),
        )

    def with_room_for(
        self, values: Mapping[str, float], params: Mapping[str, Any], init: Mapping[str, Any]
    ) -> "Setup":
        """From `params` and `init`, with these set too, so that `Values.with_members` can vary them."""
        states = self.definition.file.states
        params = dict(params) | {name: value for name, value in values.items() if name not in states}
        init = dict(init) | {name: value for name, value in values.items() if name in states}
        return _setup(self.definition, self.values.scenario, params, init, self.weather)

    def failure(self, status: Status, time: float) -> CarapanaError:
        when = number(time, ".4g")
        if status is Status.NOT_FINITE:
            problem = tr(
                "the solve failed at t = {time}: a rate or a state became infinite or undefined", time=when
            )
        else:
            problem = tr("the solve failed at t = {time}: the solution changes too fast to follow", time=when)
        mend = tr(
            "Look for a division by zero, the root or log of a negative number, or growth without bound."
        )
        return CarapanaError(problem, place=self.definition.source.name, mend=mend)


class Calibrated(ABC):
    """A fit, which stands wherever a model does."""

    @abstractmethod
    def _set_up(
        self,
        params: Mapping[str, Any],
        init: Mapping[str, Any],
        weather: "WeatherLike | None",
        example: str | None,
        *,
        many: bool,
    ) -> Setup: ...


ModelLike = Model | Calibrated | StrPath


def set_up(
    model: ModelLike,
    scenario: str | None = None,
    params: Mapping[str, Any] | None = None,
    init: Mapping[str, Any] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
    *,
    many: bool = False,
) -> Setup:
    if isinstance(model, Calibrated):
        if scenario is not None:
            raise CarapanaError(tr("a fit has its own scenario"), mend=tr("Leave out --scenario."))
        return model._set_up(params or {}, init or {}, weather, example, many=many)
    definition = definition_of(model)
    if weather is None and example is None:
        example = definition.scenario(scenario)[1].example
    return _setup(definition, scenario, params, init, weather_for(definition, weather, example), many=many)


def _setup(
    definition: Definition,
    scenario: str | None,
    params: Mapping[str, Any] | None,
    init: Mapping[str, Any] | None,
    series: Weather | None,
    *,
    many: bool = False,
) -> Setup:
    inputs = (
        {name: series.columns[entry.column] for name, entry in definition.file.weather.items()}
        if series
        else {}
    )
    return Setup(definition, resolve(definition, scenario, params, init, inputs, many=many), series)


def _columns(definition: Definition) -> list[str]:
    return [entry.column for entry in definition.file.weather.values()]


def weather_for(definition: Definition, weather: "WeatherLike | None", example: str | None) -> Weather | None:
    inputs, name = definition.file.weather.values(), definition.file.name
    optional: dict[str, float] = {
        entry.column: entry.default for entry in inputs if entry.default is not None
    }
    columns = list(dict.fromkeys(entry.column for entry in inputs if entry.column not in optional))
    if weather is not None and example is not None:
        raise CarapanaError(tr("both weather and an example were given"), mend=tr("Choose one of them."))
    bundled = None if example is None else find_example(example)
    if not inputs:
        if weather is not None or bundled:
            warn(tr("{model} takes no weather, so the weather given has no effect.", model=name))
        return None
    given = bundled.weather if bundled else weather
    if given is None:
        raise CarapanaError(
            tr("{model} needs weather ({columns})", model=name, columns=", ".join(columns)),
            mend=tr("Give --weather FILE, or try --example curvelo."),
        )
    given = given if isinstance(given, Series | Weather) else read_series(given)
    series = with_optional(read_weather(given, columns or list(optional)), given, optional)
    # An example's first note is the package's own path.
    return replace(series, source=bundled.place, notes=series.notes[1:]) if bundled else series
