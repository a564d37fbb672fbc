"""What `fit` returns, and `load_fit` reads back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from carapana.charts.display import Displayable
from carapana.data.reader import WeatherLike
from carapana.data.weather import Weather
from carapana.engine.setup import Calibrated, Setup, set_up, weather_for
from carapana.engine.simulate import explain_failure
from carapana.errors import CarapanaError, warn
from carapana.files import StrPath, write_whole
from carapana.fitting.clock import clock_on
from carapana.fitting.predictor import Predictor
from carapana.fitting.record import Record, read_record
from carapana.i18n import tr, unknown
from carapana.library import definition_of
from carapana.model.checks import read_definition
from carapana.model.model import Model
from carapana.model.source import Source
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

CHARTS = ("all", "data", "residuals", "posteriors")


def load_fit(path: StrPath) -> "Fit":
    """Read a fit that `Fit.save` or `carapana fit --out` wrote."""
    return Fit(read_record(Path(path)))


def fit_of(given: Calibrated | StrPath, model: Model | StrPath | None = None) -> "Fit":
    """A model may be named beside a fit, if it is the fit's own."""
    fit = given if isinstance(given, Calibrated) else load_fit(given)
    assert isinstance(fit, Fit)
    if (
        model is not None
        and model != fit.model.name
        and (other := definition_of(model)).source.text != fit.model.text
    ):
        problem = tr(
            "this is a fit of {fitted}, not of {model}", fitted=fit.model.name, model=other.source.name
        )
        raise CarapanaError(problem, mend=tr("Leave the model out: the fit holds its own."))
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayable, Calibrated):
    """A calibrated model. It can stand wherever a model does, with its most probable values."""

    _record: Record

    @cached_property
    def model(self) -> Model:
        return Model(read_definition(Source(tr("the fit's model"), self._record.model_text)))

    @property
    def verdict(self) -> str:
        """beats_baseline, does_not_beat_baseline or not_validated."""
        return self._record.verdict

    @property
    def converged(self) -> bool:
        return self._record.sampling is None or self._record.sampling.converged

    @property
    def scores(self) -> dict[str, dict[str, Any]]:
        """For `cases` or `traps`: the held-out `count`, and the skill of the `model` and the `baseline`."""
        return {series.kind: series.scores.model_dump() for series in self._record.series if series.scores}

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """For each estimate: its `best`, `median`, `lower_90` and `upper_90`, and its diagnostics."""
        return {
            name: dict(
                zip(
                    ("median", "lower_90", "upper_90"),
                    np.quantile(estimate.draws, [0.5, 0.05, 0.95]).tolist(),
                    strict=True,
                )
            )
            | estimate.model_dump(exclude={"draws"})
            for name, estimate in self._record.estimates.items()
        }

    @property
    def draws(self) -> "pd.DataFrame":
        """Posterior draws, a column for each estimate."""
        import pandas as pd

        return pd.DataFrame({name: estimate.draws for name, estimate in self._record.estimates.items()})

    @property
    def table(self) -> "pd.DataFrame":
        """Weekly predictions: `week_start`, `median`, `lower_90` and `upper_90`."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self, which: str = "all") -> "alt.TopLevelMixin":
        """`which` is all, data, residuals or posteriors."""
        from carapana.fitting.pictures import fit_chart

        if which not in CHARTS:
            raise unknown(tr('unknown chart "{name}"', name=which), which, CHARTS)
        return fit_chart(self, which)

    def save(self, path: StrPath) -> None:
        write_whole({Path(path): [self._json()]})

    def _json(self) -> bytes:
        return self._record.model_dump_json().encode()

    def to_dict(self) -> dict[str, Any]:
        """The findings, as `carapana fit --json` prints them."""
        record = self._record
        return {
            "model": self.model.name,
            "verdict": self.verdict,
            "converged": self.converged,
            "scores": self.scores,
            "parameters": self.parameters,
            **record.model_dump(
                mode="json",
                include={"method", "lag_weeks", "train_until", "sampling", "notes", "fingerprint"},
            ),
        }

    def _summary(self) -> str:
        from carapana.fitting.summary import summary

        return summary(self)

    def _columns(self) -> dict[str, Any]:
        """With both kinds of series, the cases come first and the traps' columns are prefixed."""
        columns: dict[str, Any] = {}
        for kind, band in self._record.predictions.items():
            prefix = f"{kind}_" if columns else ""
            columns["week_start"] = np.array(band.starts, dtype="datetime64[D]")
            columns |= {
                prefix + name: np.array(getattr(band, name)) for name in ("median", "lower_90", "upper_90")
            }
        return columns

    def _free_draws(self) -> dict[str, Floats]:
        return {
            name: np.array(estimate.draws)
            for name, estimate in self._record.estimates.items()
            if estimate.bounds
        }

    def _at_best(
        self,
        params: Mapping[str, Any],
        init: Mapping[str, Any],
        weather: "WeatherLike | None",
        example: str | None,
        *,
        many: bool = False,
    ) -> Setup:
        """The most probable values under the user's, on the whole of the weather, before any warm-up."""
        record, states = self._record, self.model.states
        replaced = {name for name in (*record.params, *record.estimates) if name.partition("[")[0] in params}
        known = (
            record.scaling
            | record.params
            | record.init
            | {name: record.estimates[name].best for name in self._free_draws()}
        )
        known = {name: value for name, value in known.items() if name not in replaced}
        return set_up(
            self.model,
            record.scenario,
            {name: value for name, value in known.items() if name not in states} | dict(params),
            {name: value for name, value in known.items() if name in states} | dict(init),
            self._weather(weather, example),
            many=many,
        )

    def _with_draws(
        self,
        params: Mapping[str, Any],
        init: Mapping[str, Any],
        weather: "WeatherLike | None",
        example: str | None,
        count: int,
        seed: int,
    ) -> Setup:
        """As `_at_best`, with a member for each of `count` draws."""
        setup, chosen = self._at_best(params, init, weather, example), {*params, *init}
        free = {
            name: draws
            for name, draws in self._free_draws().items()
            if not {name, name.partition("[")[0]} & chosen
        }
        order = np.random.default_rng(seed).permutation(min(map(len, free.values()), default=0))[:count]
        return replace(
            setup, values=setup.values.with_members({name: draws[order] for name, draws in free.items()})
        )

    def _weather(self, weather: "WeatherLike | None", example: str | None) -> Weather | None:
        own, definition = (
            self._record.weather.weather() if self._record.weather else None,
            self.model._definition,
        )
        if weather is None and example is None:
            return own
        other = weather_for(definition, weather, example)
        if not (other and own):
            return other
        # An optional input that either side lacks is held at the fit's mean, so that it shifts nothing.
        optional = [entry.column for entry in definition.file.weather.values() if entry.default is not None]
        lacking = [
            name for name in optional if not (np.ptp(own.columns[name]) and np.ptp(other.columns[name]))
        ]
        return replace(
            other,
            columns={
                **other.columns,
                **{name: np.full(len(other), own.columns[name].mean()) for name in lacking},
            },
        )

    def _set_up(
        self,
        params: Mapping[str, Any],
        init: Mapping[str, Any],
        weather: "WeatherLike | None",
        example: str | None,
        *,
        many: bool,
    ) -> Setup:
        from carapana.fitting.summary import doubts

        for doubt in doubts(self):
            warn(doubt)
        setup, record = self._at_best(params, init, weather, example, many=many), self._record
        if not (whole := setup.weather):
            return setup
        first = (
            record.start
            if whole.first_day <= record.start < whole.week_start(len(whole))
            else whole.first_day
        )
        clock = clock_on(
            whole, setup.weather_columns, setup.definition.days_per_unit, first, first, record.warm_up_weeks
        )
        opening = np.array([clock.start], dtype="datetime64[D]")
        warmed = Predictor(setup, clock, []).solve(clock.timeline(opening), {}, threads=None)
        if warmed.first_failure and not warmed.ok.any():
            raise explain_failure(setup, clock.timeline(opening), *warmed.first_failure)
        ends = warmed.states[:, -1].T if setup.values.members > 1 else warmed.states[0, -1]
        held = setup.definition.file.held
        starts = {
            name: np.maximum(end, 0)
            for name, end in zip(self.model.states, ends, strict=True)
            if name not in held
        }
        skipped = (clock.start - whole.first_day).days // 7
        rest = replace(
            whole,
            first_day=clock.start,
            columns={name: values[skipped:] for name, values in whole.columns.items()},
        )
        return self._at_best(params, starts | dict(init), rest, None, many=many)
