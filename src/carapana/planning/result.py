"""What `plan` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from carapana.charts.display import Displayable
from carapana.engine.setup import Setup
from carapana.i18n import tr
from carapana.model.values import Floats
from carapana.planning.years import WeatherYear

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

OBJECTIVES = ("absolute", "relative")


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """The benefit of a round in each week, and the best of them. Benefits are fractions."""

    _setup: Setup
    _years: Sequence[WeatherYear]
    _benefits: Sequence[Mapping[str, Floats]]  # for each year
    objective: str
    _action: str

    @property
    def weeks(self) -> list[dict[str, Any]]:
        """`week`, `absolute` and `relative` for each epidemiological week, as means over the years."""
        means = {objective: self._mean(objective).tolist() for objective in OBJECTIVES}
        return [
            {"week": week} | {name: mean[i] for name, mean in means.items()}
            for i, week in enumerate(self._numbers)
        ]

    @property
    def schedule(self) -> list[dict[str, Any]]:
        """The `week` and `action` of each chosen round."""
        return [{"week": self._numbers[self._ranking(self.objective)[0]], "action": self._action}]

    @property
    def benefit(self) -> float:
        """The schedule's benefit under `objective`."""
        return float(self._mean(self.objective).max())

    @property
    def table(self) -> "pd.DataFrame":
        """`weeks`, beside each week's weather."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        from carapana.charts.benefits import benefit_chart
        from carapana.planning.summary import heading, meaning

        column, weather = next(iter(self._mean_weather().items()))
        return benefit_chart(
            self._numbers,
            {f"{name}: {meaning(self, name)}": self._mean(name).tolist() for name in OBJECTIVES},
            weather.tolist(),
            weather_column=column,
            title=tr("Benefit of one round of control, by week"),
            subtitle=[heading(self), tr("Not calibrated to this town's traps or cases.")],
        )

    def _summary(self) -> str:
        from carapana.planning.summary import summary

        return summary(self)

    @cached_property
    def _numbers(self) -> list[int]:
        """The week numbers that every year has."""
        return sorted(set.intersection(*(set(year.weeks) for year in self._years)))

    def _aligned(self, arrays: Sequence[Floats]) -> Floats:
        """One array for each year, in time order, as (years, week numbers)."""
        return np.array(
            [
                array[[year.weeks.index(week) for week in self._numbers]]
                for year, array in zip(self._years, arrays, strict=True)
            ]
        )

    def _by_year(self, objective: str) -> Floats:
        return self._aligned([benefits[objective] for benefits in self._benefits])

    def _mean(self, objective: str) -> Floats:
        mean: Floats = self._by_year(objective).mean(axis=0)
        return mean

    def _ranking(self, objective: str) -> list[int]:
        """Positions in `_numbers`, best first."""
        return [int(i) for i in np.argsort(-self._mean(objective), kind="stable")]

    def _mean_weather(self) -> dict[str, Floats]:
        means = self._aligned([year.weather for year in self._years]).mean(axis=0)
        return dict(zip(self._setup.weather_columns, means.T, strict=True))

    def _columns(self) -> dict[str, Any]:
        return {
            "week": np.array(self._numbers),
            **self._mean_weather(),
            **{name: self._mean(name) for name in OBJECTIVES},
        }
