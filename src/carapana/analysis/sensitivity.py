"""Which parameters matter: elasticities of R0, and Sobol indices of a chosen output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from carapana.analysis.assumptions import Baseline, assumptions_of, baseline_of, missing_r0_hint, require_r0
from carapana.analysis.elasticities import elasticities_of
from carapana.analysis.r0 import r0_of_members
from carapana.analysis.sobol import MEASURES, Output, independent, run_output, sobol_indices
from carapana.analysis.summary import aligned, figure, with_notes
from carapana.analysis.variation import Axis, axis_named, check_range_names, parameter_axes, span_of
from carapana.charts.display import Displayable
from carapana.engine.setup import ModelLike, Setup, set_up
from carapana.errors import CarapanaError, shorten
from carapana.i18n import number, tr, unknown

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.data.reader import WeatherLike

_WIDE_INTERVAL = 0.2


def sensitivity(
    model: ModelLike,
    *,
    output: str | None = None,
    measure: str | None = None,
    until: float | None = None,
    vary: Sequence[str] = (),
    ranges: Mapping[str, Sequence[float]] | None = None,
    samples: int = 1024,
    seed: int = 0,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
) -> "Sensitivity":
    """The elasticities of R0, and with `output` its Sobol indices.

    `output` is "r0", or a state, flow, observable or definition, by its `measure` over a run to `until`:
    total, mean, peak or final. `vary` names the parameters to sample; by default, all that have a range.
    There are `samples` (a power of 2) times the number of parameters plus 2 runs.
    """
    setup = set_up(model, scenario, params, init, weather, example)
    baseline = baseline_of(setup)
    if output is None and (measure or until is not None or vary or ranges):
        raise CarapanaError(
            tr("these options are for Sobol indices, which need an output"),
            mend=tr("Add --output r0, or name a state or flow."),
        )
    if output is None and baseline.r0 is None:
        mend = missing_r0_hint() + " " + tr("Or choose an output for Sobol indices with --output NAME.")
        raise CarapanaError(
            tr("the model has no [r0] section"), place=setup.definition.source.name, mend=mend
        )
    notes: list[str] = []
    study = None
    if output is not None:
        _check_sampling(samples, seed)
        function, described = _output(baseline, output, measure, until)
        spans, notes = _spans(
            setup, [vary] if isinstance(vary, str) else vary, ranges, described["measure"] is not None
        )
        indices = sobol_indices(setup, spans, function, int(samples), int(seed))
        study = described | {"samples": int(samples), "seed": int(seed), "indices": indices}
        if (
            max(row[f"{key}_high"] - row[f"{key}_low"] for row in indices for key in ("first", "total"))
            > _WIDE_INTERVAL
        ):
            notes.append(tr("Some intervals are wide. Raise --samples before trusting the order."))
    elasticities = {} if baseline.r0 is None else elasticities_of(baseline, parameter_axes(setup))
    return Sensitivity(baseline, elasticities, study, tuple(notes))


def _check_sampling(samples: int, seed: int) -> None:
    if not (isinstance(samples, int | np.integer) and 64 <= samples <= 2**20 and not samples & (samples - 1)):
        raise CarapanaError(
            tr("samples must be a power of 2 from 64 to 1048576"), mend=tr("Try 1024 or 4096.")
        )
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise CarapanaError(tr("the seed must be a whole number, zero or more"))


def _output(
    baseline: Baseline, name: str, measure: str | None, until: float | None
) -> tuple[Output, dict[str, Any]]:
    setup = baseline.setup
    if name.lower() == "r0" and name not in setup.values.equations.quantities:
        require_r0(baseline)
        if measure or until is not None:
            raise CarapanaError(tr("--measure and --until do not apply to R0"))
        return partial(r0_of_members, baseline.dynamics), {"output": "r0", "measure": None, "until": None}
    observable = setup.definition.file.observables.get(name)
    is_flow = name in setup.values.equations.flows or bool(observable and observable.flows)
    measure = measure or ("total" if is_flow else "mean")
    if measure not in MEASURES:
        raise unknown(tr('unknown measure "{name}"', name=shorten(measure)), measure, MEASURES)
    function, end = run_output(setup, name, measure, until)
    return function, {"output": name, "measure": measure, "until": end}


def _spans(
    setup: Setup, vary: Sequence[str], ranges: Mapping[str, Sequence[float]] | None, runs: bool
) -> tuple[dict[Axis, tuple[float, float]], list[str]]:
    """What to sample, and notes on what is held."""
    every = parameter_axes(setup)
    given = {name: axis_named(setup, name) for name in [*vary, *(ranges or {})]}
    if vary:
        check_range_names(ranges, vary)
    chosen = list(given.values()) if vary else [*given.values(), *(axis for axis in every if axis.plausible)]
    bounds = {given[name]: span for name, span in (ranges or {}).items()}
    for axis in chosen:
        if not (axis in bounds or axis.plausible):
            raise CarapanaError(
                tr("{name} has no range", name=axis.name),
                mend=tr("Give one, as in --range '{name}=[0,10]'.", name=axis.name),
            )
    spans = {axis: span_of(setup, axis, bounds.get(axis, axis.plausible)) for axis in chosen}
    if vary:
        return spans, []
    kept = {axis: spans[axis] for axis in given.values()} | independent(setup, spans, runs=runs)
    if not kept:
        raise CarapanaError(
            tr("no parameter has a range to sample"),
            place=setup.definition.source.name,
            mend=tr("Give ranges in the model file, or as in --range 'NAME=[0,10]'."),
        )
    notes = []
    if tied := [axis.name for axis in spans if axis not in kept]:
        notes.append(
            tr(
                "Held at their values, since their whole ranges would break a constraint: {names}. To"
                " sample one, give it a narrower --range.",
                names=", ".join(tied),
            )
        )
    if bare := [axis.name for axis in every if axis not in spans]:
        notes.append(tr("Held at their values, since they have no range: {names}.", names=", ".join(bare)))
    return kept, notes


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Displayable):
    """What `sensitivity` found."""

    _baseline: Baseline
    _elasticities: Mapping[str, float | None]
    _study: Mapping[str, Any] | None
    _sampling_notes: tuple[str, ...]

    @property
    def elasticities(self) -> dict[str, float | None]:
        """The percentage change in R0 for 1% more of each parameter; None where there is no such number."""
        return dict(self._elasticities)

    @property
    def sobol(self) -> list[dict[str, Any]]:
        """Each sampled `parameter` with its `first` and `total` index, and their 95% `_low` and `_high`."""
        return [dict(row) for row in self._study["indices"]] if self._study else []

    @property
    def table(self) -> "pd.DataFrame":
        """One row for each parameter: its `elasticity`, and its Sobol indices if it was sampled."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        """The Sobol indices if there are any, else the elasticities."""
        from carapana.charts.rankings import elasticity_chart, sobol_chart

        if self._study:
            return sobol_chart(self.sobol, title=self._sobol_heading(), subtitle=[self._baseline.title])
        if not (ranked := self._ranked()):
            raise CarapanaError(tr("no parameter changes R0, so there is nothing to draw"))
        return elasticity_chart(
            ranked, subtitle=[f"{self._baseline.title}: R0 = {figure(self._baseline.r0)}"]
        )

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `--json` prints."""
        return {
            "model": self._baseline.dynamics.file.name,
            "scenario": self._baseline.setup.values.scenario,
            "r0": self._baseline.r0,
            "elasticities": self.elasticities,
            "sobol": dict(self._study) | {"indices": self.sobol} if self._study else None,
            "notes": self._notes(),
        }

    def _columns(self) -> dict[str, Any]:
        sampled = {row["parameter"]: row for row in self.sobol}
        names = list(dict.fromkeys([*self._elasticities, *sampled]))
        keys = [f"{index}{end}" for index in ("first", "total") for end in ("", "_low", "_high") if sampled]
        return {
            "parameter": np.array(names),
            "elasticity": np.array([self._elasticities.get(name) for name in names], dtype=float),
            **{
                key: np.array([sampled.get(name, {}).get(key) for name in names], dtype=float) for key in keys
            },
        }

    def _ranked(self) -> dict[str, float]:
        moving = {name: value for name, value in self._elasticities.items() if value}
        return dict(sorted(moving.items(), key=lambda entry: -round(abs(entry[1]), 4)))

    def _sobol_heading(self) -> str:
        assert self._study
        name, measure = self._study["output"], self._study["measure"]
        if measure is None:
            return tr("Sobol indices of {output}", output="R0")
        what = {
            "total": tr("the total of {name}", name=name),
            "mean": tr("the mean of {name}", name=name),
            "peak": tr("the peak of {name}", name=name),
            "final": tr("the final value of {name}", name=name),
        }[measure]
        return tr("Sobol indices of {output}", output=what) + f" (t = 0 … {figure(self._study['until'])})"

    def _notes(self) -> list[str]:
        if self._baseline.r0 is None:
            return [*self._sampling_notes, missing_r0_hint()]
        notes = assumptions_of(self._baseline)
        if lacking := [name for name, value in self._elasticities.items() if value is None]:
            notes.append(
                tr(
                    "No elasticity, since they cannot move alone, or R0 is 0 or not smooth in them: {names}.",
                    names=", ".join(lacking),
                )
            )
        if any(axis.shares for axis in parameter_axes(self._baseline.setup)):
            notes.append(tr("When a share moves, the last of the others takes up the difference."))
        return [*notes, *self._sampling_notes]

    def _summary(self) -> str:
        lines = [self._baseline.title]
        if self._baseline.r0 is not None:
            lines += [
                "",
                tr(
                    "Elasticities of R0 = {r0}: its change in % for 1% more of each parameter",
                    r0=figure(self._baseline.r0),
                ),
            ]
            lines += aligned([[name, number(value, "+.4f")] for name, value in self._ranked().items()])
            if idle := [name for name, value in self._elasticities.items() if value == 0]:
                lines.append("  " + tr("0 for {names}", names=", ".join(idle)))
        if self._study:

            def cell(row: Mapping[str, Any], key: str) -> str:
                middle, low, high = (number(row[key + end], "z.3f") for end in ("", "_low", "_high"))
                return f"{middle} [{low}; {high}]"

            rows = [
                [
                    row["parameter"],
                    " … ".join(map(figure, row["range"])),
                    cell(row, "first"),
                    cell(row, "total"),
                ]
                for row in sorted(self.sobol, key=lambda row: -row["total"])
            ]
            lines += ["", self._sobol_heading(), "  " + tr("Shares of its variance, with 95% intervals")]
            lines += aligned([["", tr("range"), tr("alone (first)"), tr("with others (total)")], *rows])
        return with_notes(lines, self._notes())
