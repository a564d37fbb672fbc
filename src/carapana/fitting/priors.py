"""Free parameters and their priors.

Searching and sampling work on standard scores: under its prior, each parameter's score is a standard normal.
That puts all of them on one scale, with no bounds.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr
from carapana.model.members import members_of
from carapana.model.schema import Prior
from carapana.model.values import Floats, Values, show, split_entry

FreeLike: TypeAlias = Sequence[str] | Mapping[str, tuple[float, float] | None]

MOST_FREE = 25
_WIDE = 100  # a range this many times its lower end is searched on a log scale


@dataclass(frozen=True)
class Free:
    """Uniform between the bounds, or a normal cut off at them; on a log scale if `logarithmic`."""

    name: str
    low: float
    high: float
    logarithmic: bool
    centre: float = math.nan
    sd: float | None = None

    def _scaled(self, value: Floats | Sequence[float]) -> Floats:
        return np.log(value) if self.logarithmic else np.asarray(value, dtype=float)

    def value(self, score: Floats) -> Floats:
        low, high = self._scaled([self.low, self.high])
        if self.sd is None:
            scaled = low + (high - low) * ndtr(score)
        else:
            [centre] = self._scaled([self.centre])
            below, above = ndtr((np.array([low, high]) - centre) / self.sd)
            scaled = centre + self.sd * ndtri(below + (above - below) * ndtr(score))
        value: Floats = np.clip(np.exp(scaled) if self.logarithmic else scaled, self.low, self.high)
        return value

    def position(self, value: Floats) -> Floats:
        """From 0 at the lower bound to 1 at the upper."""
        low, high = self._scaled([self.low, self.high])
        position: Floats = (self._scaled(value) - low) / (high - low)
        return position


def free_parameters(
    values: Values, wanted: FreeLike | None, fixed: Sequence[str], weather: Floats
) -> list[Free]:
    """Those wanted, or else the model file's, less the ones that the user has set."""
    section = values.definition.file.fit
    if wanted is None:
        if not section:
            mend = tr(
                "Name them with --free, as in --free {name}, or add a [fit] section.",
                name=next(iter(values.definition.file.parameters), "a"),
            )
            raise CarapanaError(
                tr("the model does not say which parameters to fit"),
                place=values.definition.source.name,
                mend=mend,
            )
        wanted = [name for name in section.free if name not in fixed and name.partition("[")[0] not in fixed]
    bounds = (
        dict(wanted)
        if isinstance(wanted, Mapping)
        else dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)
    )
    if len(bounds) > MOST_FREE:
        raise CarapanaError(tr("at most {limit} parameters can be fitted at once", limit=MOST_FREE))
    return [_free(values, name, limits, weather) for name, limits in bounds.items()]


def _free(values: Values, name: str, bounds: Sequence[float] | None, weather: Floats) -> Free:
    file = values.definition.file
    plausible, may_be_negative = None, False
    if name in file.states:
        centre = float(members_of(values, 0, 1, list(weather)).start[0, list(file.states).index(name)])
    else:
        whole, index = split_entry(values.definition, name)
        entries, parameter = values.parameters()[whole], file.parameters[whole]
        if isinstance(entries, list) and not (index and 1 <= index <= len(entries)):
            mend = tr(
                "Free one entry at a time, from {name}[1] to {name}[{length}].",
                name=whole,
                length=len(entries),
            )
            raise CarapanaError(tr('cannot fit "{name}"', name=shorten(name)), mend=mend)
        centre = entries[(index or 1) - 1] if isinstance(entries, list) else entries
        name = f"{whole}[{index}]" if index else whole
        plausible, may_be_negative = parameter.range, parameter.may_be_negative

    prior: Prior | None = file.fit.priors.get(name) if file.fit and bounds is None else None
    limits = bounds or (prior and prior.range) or plausible
    if not limits and centre > 0:
        limits, prior = (centre / _WIDE, centre * _WIDE), prior or Prior(kind="lognormal", sd=1.5)
    low, high = limits if limits and len(limits) == 2 else (math.nan, math.nan)
    logarithmic = prior.kind.startswith("log") if prior else 0 < _WIDE * low <= high
    sd = prior.sd if prior else None
    sound = -math.inf < low < high < math.inf and (low > 0 if logarithmic else low >= 0 or may_be_negative)
    if not sound or (sd and not low <= centre <= high):
        raise CarapanaError(
            tr(
                '"{name}" has no usable bounds to be fitted within (value {value}, bounds {bounds})',
                name=name,
                value=show(centre),
                bounds=show(limits or []),
            ),
            mend=tr("Give them, as in --free {name}=0.1:2, or give it a range in the model file.", name=name),
        )
    return Free(name, float(low), float(high), logarithmic, centre, sd)
