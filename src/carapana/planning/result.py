"""What `plan` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from carapana.charts.display import Displayable
from carapana.engine.setup import Setup
from carapana.i18n import tr, unknown
from carapana.model.schema import Action
from carapana.model.values import Floats
from carapana.planning.request import Request
from carapana.planning.rules import Rules, Schedule
from carapana.planning.seasons import Calendar, Season
from carapana.planning.study import Scored, Study

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.fitting.result import Fit

CHARTS = ("weeks", "comparison", "budget")
NEARLY = 0.95
NO_EFFECT = 1e-6
ENOUGH_FOR_QUANTILES = 20


def spread(values: Floats) -> list[float] | None:
    """The middle 90% of many values, the whole range of a few, and nothing for one."""
    if values.size == 1:
        return None
    return list(np.quantile(values, [0.05, 0.95] if values.size >= ENOUGH_FOR_QUANTILES else [0, 1]).tolist())


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """A schedule of control and its evidence. Benefits are fractions, as means over years and draws."""

    _setup: Setup
    _request: Request
    _actions: Mapping[str, Action]
    _seasons: Sequence[Season]
    _calendar: Calendar
    _rules: Rules
    _study: Study
    fit: "Fit | None"
    _changed: Mapping[str, Any]  # values that the user set

    @property
    def objective(self) -> str:
        return self._request.objective

    @property
    def schedule(self) -> list[dict[str, Any]]:
        """The `week` and `action` of each round, in time order."""
        return self._rounds(self._study.chosen.schedule)

    @property
    def benefit(self) -> float:
        """The schedule's benefit under `objective`."""
        return float(self._study.chosen.benefits[self._goal].mean())

    @property
    def interval(self) -> list[float] | None:
        """The benefit's middle 90% over years and draws, or its range if they are under 20."""
        return spread(self._study.chosen.benefits[self._goal])

    @property
    def weeks(self) -> list[dict[str, Any]]:
        """For one round of the first action in each week: each objective's benefit, and `chance_best`."""
        columns = {
            name: values.tolist()
            for name, values in self._columns().items()
            if name not in self._setup.weather_columns
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def table(self) -> "pd.DataFrame":
        """`weeks`, beside each week's mean weather."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `carapana plan --json` prints it."""
        study, calendar, fit = self._study, self._calendar, self.fit
        nothing = Scored((), 0 * study.chosen.benefits)
        chosen = self._scored(study.chosen)
        return {
            "model": self._setup.definition.file.name,
            "objective": self.objective,
            "calibrated": fit is not None,
            **chosen,
            "dates": [calendar.first_day(entry.position).isoformat() for entry in study.chosen.schedule],
            "fall_while_followed": study.fall,
            "search": study.method,
            "years": [season.label for season in self._seasons if season.label],
            "draws": study.single_rounds.shape[3],
            "weeks": self.weeks,
            "nearly_as_good": sorted(
                calendar.numbers[position] for position in self._nearly_best(self.objective)
            ),
            "comparisons": {
                name: self._scored(scored)
                for name, scored in {"nothing": nothing, **study.alternatives}.items()
            },
            "by_budget": [self._scored(scored) for scored in study.by_cost],
            "unseen": {
                name: {
                    "advantage": float(lead.mean()),
                    "interval": spread(lead),
                    "share_ahead": float((lead > 0).mean()),
                }
                for name, lead in study.unseen.items()
            },
            "actions": {
                name: action.model_dump(include={"strength", "coverage", "duration", "decay", "cost"})
                for name, action in self._actions.items()
            },
            "fit": fit.to_dict() if fit else None,
        }

    def chart(self, which: str = "weeks") -> "alt.TopLevelMixin":
        """`which` is weeks, comparison or budget."""
        from carapana.planning.pictures import plan_chart

        if which not in CHARTS:
            raise unknown(tr('unknown chart "{name}"', name=which), which, CHARTS)
        return plan_chart(self, which)

    def _summary(self) -> str:
        from carapana.planning.summary import summary

        return summary(self)

    @property
    def _goal(self) -> int:
        return self._study.objectives.index(self.objective)

    def _rounds(self, schedule: Schedule) -> list[dict[str, Any]]:
        return [{**self._calendar.slot(position), "action": action} for position, action in schedule]

    def _scored(self, scored: Scored) -> dict[str, Any]:
        return {
            "schedule": self._rounds(scored.schedule),
            "benefit": float(scored.benefits[self._goal].mean()),
            "interval": spread(scored.benefits[self._goal]),
            "benefits": dict(
                zip(self._study.objectives, scored.benefits.mean(axis=(1, 2)).tolist(), strict=True)
            ),
            "cost": self._rules.cost(scored.schedule),
        }

    def _singles(self, objective: str) -> Floats:
        """(slots, seasons, draws)"""
        return self._study.single_rounds[:, self._study.objectives.index(objective)]

    def _ranking(self, objective: str) -> list[int]:
        """The slots that are not barred, best first."""
        means = self._singles(objective).mean(axis=(1, 2))
        return sorted(self._rules.positions, key=lambda position: -means[position])

    def _nearly_best(self, objective: str) -> list[int]:
        means, ranking = self._singles(objective).mean(axis=(1, 2)), self._ranking(objective)
        return [position for position in ranking if means[position] >= NEARLY * means[ranking[0]] > NO_EFFECT]

    def _chances(self) -> Floats:
        """The share of years and draws in which each slot is the best that is not barred. Ties share it."""
        allowed, chances = list(self._rules.positions), np.zeros(len(self._calendar.numbers))
        benefits = self._singles(self.objective)[allowed]
        wins = benefits == benefits.max(axis=0)
        chances[allowed] = (wins / wins.sum(axis=0)).mean(axis=(1, 2))
        return chances

    def _mean_weather(self) -> dict[str, Floats]:
        rows = [
            season.weather[[season.numbers.index(number) for number in self._calendar.numbers]]
            for season in self._seasons
        ]
        return dict(zip(self._setup.weather_columns, np.mean(rows, axis=0).T, strict=True))

    def _columns(self) -> dict[str, Any]:
        slots = [self._calendar.slot(position) for position in range(len(self._calendar.numbers))]
        columns = {key: np.array([slot[key] for slot in slots]) for key in slots[0]} | self._mean_weather()
        columns |= {name: self._singles(name).mean(axis=(1, 2)) for name in self._study.objectives}
        order = np.argsort(self._calendar.numbers)
        return {name: values[order] for name, values in (columns | {"chance_best": self._chances()}).items()}
