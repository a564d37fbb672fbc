"""By what share R0 changes for a small share of change in each parameter."""

from collections.abc import Sequence

import numpy as np

from carapana.analysis.assumptions import Baseline
from carapana.analysis.r0 import r0_of_members
from carapana.analysis.variation import Axis, varied

_STEP = 1e-3


def elasticities_of(baseline: Baseline, axes: Sequence[Axis]) -> dict[str, float | None]:
    """None where the parameter cannot move alone, or R0 has a kink or a jump there."""
    if not baseline.r0:
        return dict.fromkeys(axis.name for axis in axes)
    factors = np.exp(_STEP * np.array([-2, -1, 1, 2]))
    free = [axis for axis in axes if not axis.shares]
    # Each share is moved in a batch of its own, since the one that takes up the difference depends on it.
    batches = [batch for batch in (free, *([axis] for axis in axes if axis.shares)) if batch]
    result: dict[str, float | None] = {}
    for batch in batches:
        changes = {
            axis: axis.value * np.where(np.arange(len(batch))[:, np.newaxis] == i, factors, 1).ravel()
            for i, axis in enumerate(batch)
        }
        r0 = r0_of_members(baseline.dynamics, varied(baseline.setup, changes)).reshape(len(batch), -1)
        with np.errstate(divide="ignore"):
            logs = np.log(r0 / baseline.r0).tolist()
        result |= {axis.name: _slope(*row) for axis, row in zip(batch, logs, strict=True)}
    return {axis.name: result[axis.name] for axis in axes}


def _slope(far_below: float, below: float, above: float, far_above: float) -> float | None:
    """From second-order differences on each side that is allowed, which must agree."""
    estimates = []
    for near, far, side in (below, far_below, -1), (above, far_above, 1):
        if np.isnan([near, far]).any():
            continue
        if not abs(far - 2 * near) <= 0.2 * abs(near) + 0.01 * _STEP:
            return None
        estimates.append(side * (4 * near - far) / (2 * _STEP))
    if not estimates or np.ptp(estimates) > 1e-3 + 1e-2 * abs(estimates[0]):
        return None
    return round(float(np.mean(estimates)), 5) + 0.0
