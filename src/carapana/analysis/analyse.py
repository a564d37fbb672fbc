"""R0, equilibria and their stability, for any model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from carapana.analysis.assumptions import Baseline, assumptions_of, baseline_of, missing_r0_hint
from carapana.analysis.equilibria import Equilibrium, find_equilibria
from carapana.analysis.invasion import Invasion, invade
from carapana.analysis.r0 import next_generation, r0_by_moment, reproduction_number, strains_of
from carapana.charts.display import Displayable
from carapana.data.weeks import epiweek
from carapana.engine.setup import ModelLike, set_up
from carapana.i18n import tr

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.data.reader import WeatherLike


def analyse(
    model: ModelLike,
    *,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
) -> "Analysis":
    """R0 and the equilibria of a model without control. Each part is computed when it is first read.

    In a seasonal or weather-driven model, R0 is periodic and the equilibria are cycles.
    An [r0] section that the method does not apply to raises `CarapanaError`.
    """
    return Analysis(baseline_of(set_up(model, scenario, params, init, weather, example)))


def finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayable):
    """What `analyse` found. What needs an [r0] section is None or empty without one."""

    _baseline: Baseline

    @property
    def r0(self) -> float | None:
        """Per generation, so a person-mosquito-person loop counts as two. Periodic if the model is."""
        return self._baseline.r0

    @cached_property
    def r0_host(self) -> float | None:
        """From person to person. None without `host` flows, or if the infection lasts without them."""
        invasion = self._baseline.invasion
        if not (invasion and self._baseline.dynamics.host):
            return None
        return finite(reproduction_number(invasion, host=True)[0])

    @property
    def equilibria(self) -> list[dict[str, Any]]:
        """The `state`, `eigenvalues` (real and imaginary parts), `stable` and `type` of each."""
        return [entry.plain(self._baseline.dynamics.states) for entry in self._search[0]]

    @property
    def formula(self) -> dict[str, Any] | None:
        """R0 under constant conditions as `text` and `latex`, if it has a readable form."""
        formula = self._r0_formulas
        return formula and {key: value for key, value in formula.items() if key != "strains"}

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each equilibrium: its states, then `stable` and `type`."""
        import pandas as pd

        found = self._search[0]
        return pd.DataFrame(
            [[*entry.state, entry.stable, entry.kind] for entry in found],
            columns=[*self._baseline.dynamics.states, "stable", "type"],
        )

    def chart(self, x: str | None = None, y: str | None = None) -> "alt.TopLevelMixin":
        """The phase plane of two states. With none named, a seasonal model shows R0 through its period."""
        from carapana.analysis.pictures import phase_plane, r0_through_period

        if self._baseline.regime.period and self._baseline.invasion and not (x or y):
            return r0_through_period(self._baseline, self._r0_constant)
        return phase_plane(self._baseline, self._search[0], x, y)

    def to_dict(self, *, formulas: bool = True) -> dict[str, Any]:
        """Everything, as the plain data that `--json` prints. Formulas take a few seconds and need SymPy."""
        baseline = self._baseline
        dynamics, invasion, period = baseline.dynamics, baseline.invasion, baseline.regime.period
        equilibria = self.equilibria
        constant = (
            [entry.plain(dynamics.states) for entry in self._constant_equilibria] if period else equilibria
        )
        strains = self._strains()
        if formulas:
            for entry, form in zip(constant, self._closed_forms, strict=True):
                entry["formula"] = form
            written = self._r0_formulas["strains"] if self._r0_formulas and not period else []
            for i, strain in enumerate(strains):
                strain["formula"] = written[i] if written else None
        return {
            "model": dynamics.file.name,
            "scenario": baseline.setup.values.scenario,
            "period": period,
            "r0": self.r0,
            "r0_host": self.r0_host,
            "r0_constant": self._r0_constant,
            **({"formula": self.formula} if formulas else {}),
            "strains": strains,
            "invaded": invasion and dict(zip(dynamics.states, invasion.state[0].tolist(), strict=True)),
            "next_generation": self._next_generation(),
            "r0_by_time": self._by_time(),
            "equilibria": equilibria,
            "constant_equilibria": constant if period else None,
            "notes": self._notes(formulas),
        }

    def _summary(self) -> str:
        from carapana.analysis.summary import analysis_text

        return analysis_text(self._baseline, self.to_dict())

    @cached_property
    def _search(self) -> tuple[list[Equilibrium], bool]:
        baseline = self._baseline
        found, rests = find_equilibria(baseline.regime, baseline.start, baseline.invasion)
        if found and found[0].invaded and found[0].stable is None and (baseline.r0 or 0) > 1 + 1e-6:
            found[0] = replace(found[0], stable=False)  # its multiplier is too large for a number
        return found, rests

    @cached_property
    def _constant(self) -> Invasion | None:
        """The invasion under constant conditions, if the method applies there."""
        baseline = self._baseline
        if not (baseline.invasion and baseline.regime.period):
            return baseline.invasion
        invasion = invade(baseline.regime.held_constant(), baseline.start)
        return invasion if invasion.sound[0] else None

    @cached_property
    def _r0_constant(self) -> float | None:
        return finite(reproduction_number(self._constant)[0]) if self._constant else None

    @cached_property
    def _constant_equilibria(self) -> list[Equilibrium]:
        baseline = self._baseline
        if not baseline.regime.period:
            return self._search[0]
        return find_equilibria(baseline.regime.held_constant(), baseline.start, self._constant)[0]

    @cached_property
    def _r0_formulas(self) -> dict[str, Any] | None:
        from carapana.analysis.formulas import r0_formulas

        return r0_formulas(self._constant) if self._constant and self._r0_constant else None

    @cached_property
    def _closed_forms(self) -> list[dict[str, Any] | None]:
        from carapana.analysis.formulas import closed_forms

        regime = self._baseline.regime
        regime = regime.held_constant() if regime.period else regime
        return closed_forms(regime, self._baseline.start, self._constant_equilibria)

    def _strains(self) -> list[dict[str, Any]]:
        invasion, dynamics = self._baseline.invasion, self._baseline.dynamics
        if not invasion or len(strains := strains_of(invasion)) < 2:
            return []
        return [
            {
                "states": [dynamics.states[dynamics.infected[i]] for i in strain],
                "r0": finite(reproduction_number(invasion, among=strain)[0]),
                "r0_host": finite(reproduction_number(invasion, host=True, among=strain)[0])
                if dynamics.host
                else None,
            }
            for strain in strains
        ]

    def _next_generation(self) -> dict[str, Any] | None:
        if not self._constant or self._r0_constant is None:
            return None
        new, transitions = self._constant.new[0], self._constant.transitions[0]
        dynamics = self._baseline.dynamics
        return {
            "states": [dynamics.states[i] for i in dynamics.infected],
            "new": new[0].tolist(),
            "transitions": transitions[0].tolist(),
            "matrix": next_generation(new, transitions)[0].tolist(),
        }

    def _by_time(self) -> list[dict[str, Any]]:
        regime, weather = self._baseline.regime, self._baseline.setup.weather
        if not (regime.period and self._baseline.invasion):
            return []
        rows = [
            {"t": time, "r0": finite(value)}
            for time, value in zip(
                regime.moments.tolist(), r0_by_moment(self._baseline.invasion), strict=True
            )
        ]
        if weather and regime.by_week:
            for week, row in enumerate(rows, regime.first_week):
                row |= {
                    "week_start": str(weather.week_start(week)),
                    "epiweek": epiweek(weather.week_start(week)),
                }
        return rows

    def _notes(self, formulas: bool) -> list[str]:
        notes = assumptions_of(self._baseline)
        if self.r0 is None:
            notes.append(missing_r0_hint())
        elif self._baseline.dynamics.host and self.r0_host is None:
            notes.append(
                tr("The infection lasts without the host flows, so there is no R0 from person to person.")
            )
        found, rests = self._search
        if found and found[0].invaded and found[0].stable is False and (self.r0 or 0) < 1 - 1e-6:
            notes.append(
                tr(
                    "The invaded state is unstable even without infection. If a population starts "
                    "empty, R0 assumes that it stays so."
                )
            )
        if not (rests or any(entry.stable for entry in found)):
            notes.append(
                tr(
                    "Nothing stable was found, and the start did not come to rest: it may oscillate "
                    "or grow for ever."
                )
            )
        if (
            found
            and found[0].invaded
            and found[0].stable
            and any(entry.stable and entry.state[self._baseline.dynamics.infected].any() for entry in found)
        ):
            notes.append(
                tr(
                    "R0 is below 1, yet an established infection can last: a large introduction may "
                    "take hold."
                )
            )
        if formulas and self._r0_constant and not self._r0_formulas:
            notes.append(
                tr("No readable formula for R0 was found within the time limit, so only numbers are given.")
            )
        if formulas and None in self._closed_forms:
            notes.append(
                tr(
                    "Where an equilibrium has only numbers, no readable formula was found within the "
                    "time limit."
                )
            )
        return notes
