"""What `simulate` and `simulate_many` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from carapana.charts.display import Displayable
from carapana.engine.problem import Status
from carapana.engine.setup import Setup
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.model import time_units
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Trajectories(Displayable):
    _setup: Setup
    times: Floats
    values: Floats

    def __post_init__(self) -> None:
        for given in vars(self).values():
            for array in given.values() if isinstance(given, Mapping) else [given]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._setup.definition.file.states)

    @property
    def scenario(self) -> str | None:
        return self._setup.values.scenario

    def _title(self) -> str:
        name = self._setup.definition.file.name
        return f"{name} ({self.scenario})" if self.scenario else name

    def _dates(self) -> NDArray[np.datetime64] | None:
        """The day on which each output time falls."""
        if not (weather := self._setup.weather):
            return None
        days = np.floor(self.times * self._setup.definition.days_per_unit + 1e-9)
        dates: NDArray[np.datetime64] = np.datetime64(weather.first_day) + days.astype("timedelta64[D]")
        return dates

    def _panels(self, curves: Mapping[str, Floats], subtitle: str = "") -> "alt.TopLevelMixin":
        from carapana.charts.trajectories import trajectory_panels

        definition, weather = self._setup.definition, self._setup.weather
        described = {**definition.file.define, **definition.file.observables, **definition.file.states}
        abouts = {name: str(entry.about) for name, entry in described.items()}
        return trajectory_panels(
            self.times * definition.days_per_unit if weather else self.times,
            {
                f"{name}: {abouts[name]}" if abouts.get(name) else name: curve
                for name, curve in curves.items()
            },
            title=self._title(),
            subtitle=[subtitle or str(definition.file.about), weather.source if weather else ""],
            time_title=time_units(definition.file.time_unit),
            first_day=weather.first_day if weather else None,
        )


@dataclass(frozen=True, eq=False, repr=False)
class Run(Trajectories):
    """One solution. `values` is (times, states); the other arrays have one entry for each time."""

    observed: Mapping[str, Floats]
    integrals: Mapping[str, Floats]

    @property
    def parameters(self) -> dict[str, float | list[float]]:
        """The values used, with those taken from the weather."""
        return self._setup.values.parameters()

    def _curves(self) -> dict[str, Floats]:
        curves = dict(zip(self.states, self.values.T, strict=True))
        for name, curve in [*self.observed.items(), *integral_columns(self.integrals).items()]:
            while name in ("t", "date") or (name in curves and not np.array_equal(curves[name], curve)):
                name += "_"  # a flow may share its name with any column
            curves[name] = curve
        return curves

    def _columns(self) -> dict[str, NDArray[Any]]:
        dates = self._dates()
        return {"t": self.times, **self._curves(), **({} if dates is None else {"date": dates})}

    @property
    def table(self) -> "pd.DataFrame":
        """Columns: t, the states, what was observed and integrated, and the date if there is weather."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        return self._panels(self._curves())

    def _summary(self) -> str:
        return tr("Run of {model}: {times} times", model=self._title(), times=len(self.times))


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Trajectories):
    """Many solutions. `values` is (members, times, states) and each of `integrals` is (members, times)."""

    integrals: Mapping[str, Floats]
    _codes: NDArray[np.int8] = field(repr=False)

    @cached_property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each member was solved. The others are NaN throughout."""
        return self._codes <= Status.STIFF

    @property
    def status(self) -> NDArray[np.str_]:
        """For each member: ok, stiff (solved by LSODA), invalid, not_finite or stalled."""
        return np.array([status.name.lower() for status in Status])[self._codes]

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each member and time."""
        return self._table(len(self.values))

    def _table(self, members: int) -> "pd.DataFrame":
        import pandas as pd

        from carapana.engine.solver import require_room

        values, dates = self.values[:members], self._dates()
        require_room(members * len(self.times) * (len(self.states) + len(self.integrals) + 3))
        table = pd.DataFrame(values.reshape(-1, len(self.states)), columns=list(self.states))
        table.insert(0, "t", np.tile(self.times, members))
        table.insert(0, "member", np.repeat(np.arange(members), len(self.times)), allow_duplicates=True)
        for name, integral in integral_columns(self.integrals).items():
            table.insert(table.shape[1], name, integral[:members].ravel(), allow_duplicates=True)
        return table if dates is None else table.assign(date=np.tile(dates, members))

    def _preview(self) -> "pd.DataFrame":
        return self._table(1)

    def chart(self) -> "alt.TopLevelMixin":
        """The median and the middle 90% of the members that were solved."""
        if not self.ok.any():
            raise CarapanaError(tr("no member was solved, so there is nothing to draw"))
        bands = {
            name: np.quantile(self.values[self.ok, :, i], [0.5, 0.05, 0.95], axis=0)
            for i, name in enumerate(self.states)
        }
        return self._panels(
            bands, tr("Median and middle 90% of {members} members", members=int(self.ok.sum()))
        )

    def _summary(self) -> str:
        counts = {"members": len(self.values), "solved": int(self.ok.sum())}
        return tr("Ensemble of {model}: {solved} of {members} members solved", model=self._title(), **counts)


def integral_columns(integrals: Mapping[str, Floats]) -> dict[str, Floats]:
    return {f"{name}_integral": values for name, values in integrals.items()}
