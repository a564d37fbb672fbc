"""Each observed series, tied to the observable that should match it."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from carapana.data.observed import Observed
from carapana.errors import CarapanaError, shorten
from carapana.fitting.noise import NOISES, Noise
from carapana.fitting.predictor import Intervals
from carapana.i18n import tr, unknown
from carapana.model.model import Definition
from carapana.model.values import Floats

FEWEST_OBSERVATIONS, MOST_OBSERVATIONS = 10, 5000


@dataclass(frozen=True)
class Target:
    """The first `trained` observations are fitted, and the rest are held out."""

    kind: Literal["cases", "traps"]
    source: str
    observable: str
    intervals: Intervals
    values: Floats
    exposure: Floats | None
    trained: int
    noise: Noise
    scale: float | None  # None when it is fitted

    @property
    def effort(self) -> Floats:
        return np.ones(len(self.values)) if self.exposure is None else self.exposure

    @property
    def training(self) -> Intervals:
        return Intervals(*(edge[: self.trained] for edge in self.intervals))


def within(observed: Observed, first: date | None, end: date | None) -> Observed:
    """The observations that lie wholly in this period, which must have some."""
    keep = np.ones(len(observed.values), dtype=bool)
    if first:
        keep &= observed.starts >= np.datetime64(first)
    if end:
        keep &= observed.ends <= np.datetime64(end)
    if not keep.any():
        raise CarapanaError(
            tr(
                "the observations ({first} to {last}) do not overlap the weather or the period to fit"
                " ({opens} to {closes})",
                first=observed.starts[0],
                last=observed.ends[-1] - 1,
                opens=first or "...",
                closes=np.datetime64(end) - 1 if end else "...",
            ),
            place=observed.source,
            mend=tr("Give weather for the same years as the observations, and check --from and --to."),
        )
    exposure = None if observed.exposure is None else observed.exposure[keep]
    return replace(
        observed,
        starts=observed.starts[keep],
        ends=observed.ends[keep],
        values=observed.values[keep],
        exposure=exposure,
    )


def target_for(
    definition: Definition,
    observed: Observed,
    train_until: date | None,
    observable: str | None,
    noise: str | None,
    scale: float | None,
) -> Target:
    file, count = definition.file, len(observed.values)
    trained = int((observed.starts <= np.datetime64(train_until)).sum()) if train_until else count
    if trained < FEWEST_OBSERVATIONS:
        problem = tr(
            "only {count} observation(s) can be fitted, and a fit needs at least {fewest}",
            count=trained,
            fewest=FEWEST_OBSERVATIONS,
        )
        raise CarapanaError(
            problem,
            place=observed.source,
            mend=tr("Give a longer series, more weather, or a later --train-until."),
        )
    if count > MOST_OBSERVATIONS:
        problem = tr("there are more than the limit of {limit} observations", limit=MOST_OBSERVATIONS)
        raise CarapanaError(
            problem,
            place=observed.source,
            mend=tr("Choose a period with --from and --to, or sum them by week with `carapana data --out`."),
        )
    training = observed.values[:trained]
    if not training.any():
        problem = tr("every observation to be fitted is zero, which says nothing about the seasons")
        raise CarapanaError(
            problem, place=observed.source, mend=tr("Check the place, the column and the period.")
        )

    are_counts = bool((observed.values == np.round(observed.values)).all())
    noise = noise or ("negative-binomial" if are_counts else "lognormal")
    if noise not in NOISES:
        raise unknown(tr('unknown noise "{name}"', name=shorten(noise)), noise, NOISES)
    scatter = Noise(noise, float(training.mean()))
    if scatter.is_for_counts and not are_counts:
        problem = tr("{noise} noise is for counts, but these values are not whole numbers", noise=noise)
        raise CarapanaError(
            problem, place=observed.source, mend=tr("Use --noise lognormal or --noise normal.")
        )

    declared = getattr(file.fit, observed.kind, None)
    if observable is None and declared:
        observable, scale = declared.observable, declared.scale if scale is None else scale
    observable = observable or _evident_observable(definition, observed)
    if scale is not None and not 0 < scale < np.inf:
        raise CarapanaError(
            tr("{name} must be a finite number above zero, not {value}", name="scale", value=scale)
        )
    intervals = Intervals(observed.starts, observed.ends)
    return Target(
        observed.kind,
        observed.source,
        observable,
        intervals,
        observed.values,
        observed.exposure,
        trained,
        scatter,
        scale,
    )


def _evident_observable(definition: Definition, observed: Observed) -> str:
    file = definition.file
    if observed.kind in (*file.observables, *definition.flows):
        return observed.kind
    if observed.kind == "cases" and file.r0 and len(file.r0.host) == 1:
        return file.r0.host[0]
    raise CarapanaError(
        tr("the model does not say what these {kind} measure", kind=kind_name(observed.kind)),
        place=definition.source.name,
        mend=tr(
            "Choose another model, or give --observable with one of: {names}.",
            names=shorten(", ".join([*file.observables, *definition.flows, *file.states]), 300),
        ),
    )


def kind_name(kind: str) -> str:
    return tr("cases") if kind == "cases" else tr("trap catches")
