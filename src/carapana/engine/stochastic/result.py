"""What `simulate_stochastic` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from carapana.engine.results import Trajectories, integral_columns
from carapana.engine.stochastic.census import Census
from carapana.errors import warn
from carapana.i18n import number, percent, tr
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

_STATISTICS = ("median", "lower_90", "upper_90", "mean")
_ENOUGH_FOR_BANDS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Replicates(Trajectories):
    """Stochastic runs, in the model's units. `values` is (replicates, times, states).

    Each of `observed` and `integrals` is (replicates, times). `imported` is the fate of one imported case.
    """

    observed: Mapping[str, Floats]
    integrals: Mapping[str, Floats]
    seed: int
    imported: Mapping[str, Any] | None
    _census: Census

    @property
    def parameters(self) -> dict[str, float | list[float]]:
        """The values used, with those taken from the weather."""
        return self._setup.values.parameters()

    @property
    def scales(self) -> dict[str, float]:
        """The individuals that a value of 1 stands for, in each counted state."""
        return dict(self._census.scales)

    @property
    def table(self) -> "pd.DataFrame":
        """At each time: each quantity's median, middle 90% and mean, and the share that are `extinct`."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def chart(self) -> "alt.TopLevelMixin":
        """The median and the middle 90% of the replicates."""
        curves = {name: band[:3] for name, band in self._bands.items()}
        if self._extinct is not None and self._extinct.any():
            curves[
                tr("Share of replicates with the invader gone")
                if self._is_invasion
                else tr("Share of replicates with no infection")
            ] = self._extinct
        return self._panels(curves, tr("Median and middle 90% of {count} replicates", count=len(self.values)))

    @property
    def _is_invasion(self) -> bool:
        """Whether what arrives is the population itself, as in a model of mosquitoes alone."""
        r0 = self._setup.definition.file.r0
        return r0 is not None and not r0.host and set(r0.states) >= set(self._census.scales)

    @cached_property
    def _extinct(self) -> Floats | None:
        if not (r0 := self._setup.definition.file.r0):
            return None
        present = self.values[..., [self.states.index(name) for name in r0.states]].any(axis=2)
        return np.asarray(np.mean(~present, axis=0))

    def _curves(self) -> dict[str, Floats]:
        curves = dict(zip(self.states, np.moveaxis(self.values, 2, 0), strict=True))
        for name, curve in [*self.observed.items(), *integral_columns(self.integrals).items()]:
            while name in curves and not np.array_equal(curves[name], curve):
                name += "_"  # a flow may share its name with a state
            curves[name] = curve
        return curves

    @cached_property
    def _bands(self) -> dict[str, Floats]:
        bands = {}
        for name, curve in self._curves().items():
            if not (finite := np.isfinite(curve)).all():
                warn(
                    tr(
                        "{name} is undefined in some replicates, so its band is empty at those times.",
                        name=name,
                    )
                )
                curve = np.where(finite, curve, np.nan)
            # Each quantile is a value that some replicate had, so a count stays whole.
            quantiles = np.quantile(curve, [0.5, 0.05, 0.95], axis=0, method="inverted_cdf")
            bands[name] = np.vstack([quantiles, curve.mean(axis=0)])
        return bands

    def _columns(self) -> dict[str, NDArray[Any]]:
        columns: dict[str, Any] = {"t": self.times}
        for name, band in self._bands.items():
            columns |= {f"{name}_{statistic}": row for statistic, row in zip(_STATISTICS, band, strict=True)}
        columns |= {"extinct": self._extinct, "date": self._dates()}
        return {name: column for name, column in columns.items() if column is not None}

    def _paths(self) -> dict[str, NDArray[Any]]:
        """A row for each replicate and time."""
        count, dates = len(self.values), self._dates()
        columns = {"replicate": np.repeat(np.arange(count), len(self.times)), "t": np.tile(self.times, count)}
        for name, curve in self._curves().items():
            while name in (*columns, "date"):
                name += "_"
            columns[name] = curve.ravel()
        return columns if dates is None else columns | {"date": np.tile(dates, count)}

    def _summary(self) -> str:
        count, census = len(self.values), self._census
        lines = [
            tr(
                "{model}: {count} stochastic replicates, seed {seed}.",
                model=self._title(),
                count=count,
                seed=self.seed,
            )
        ]
        for size in dict.fromkeys(size for size in census.scales.values() if size != 1):
            names = ", ".join(name for name, other in census.scales.items() if other == size)
            lines.append(
                tr("In {names}, a value of 1 is {size} individuals.", names=names, size=number(size, ".10g"))
            )
        if census.assumed:
            lines.append(tr("Taken as counts of individuals: {names}.", names=", ".join(census.assumed)))
        if count < _ENOUGH_FOR_BANDS:
            lines.append(tr("With under {limit} replicates, the bands are rough.", limit=_ENOUGH_FOR_BANDS))
        if self._extinct is None:
            lines.append(tr("For the chance that an imported case dies out, give the model an [r0] table."))
        else:
            end, share = number(self.times[-1]), percent(self._extinct[-1])
            lines.append(
                tr("At t = {time}, the population is gone in {share} of them.", time=end, share=share)
                if self._is_invasion
                else tr("At t = {time}, no infection is left in {share} of them.", time=end, share=share)
            )
        return "\n".join(lines + self._about_imported())

    def _about_imported(self) -> list[str]:
        if not (fate := self.imported):
            return []
        about = str(self._setup.definition.file.states[fate["state"]].about)
        low, high = map(percent, fate["interval"])
        chance = {"chance": percent(fate["probability"]), "low": low, "high": high}
        if fate["undecided"]:
            chance["chance"] = tr("at least {chance}", **chance)
        lines = [
            "",
            tr(
                "One newcomer's line dies out with probability {chance} (95% interval {low} to {high}).",
                **chance,
            )
            if self._is_invasion
            else tr(
                "One imported case dies out with probability {chance} (95% interval {low} to {high}).",
                **chance,
            ),
            tr(
                "It enters {state} at t = {time}, with no one else in {states} and no further arrivals. "
                "Dying out means that these are empty again before {outbreak} events of {flows}.",
                state=f"{fate['state']} ({about})" if about else fate["state"],
                time=number(fate["time"]),
                states=", ".join(r0.states if (r0 := self._setup.definition.file.r0) else ()),
                outbreak=fate["outbreak"],
                flows=", ".join(fate["flows"]),
            ),
        ]
        if fate["undecided"]:
            lines.append(
                tr(
                    "In {count} replicate(s) it was undecided when the run ended, and the interval allows "
                    "for either fate. A longer run would settle it.",
                    count=fate["undecided"],
                )
            )
        return lines
