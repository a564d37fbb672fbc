"""What a town might do without a model: the same rounds, placed by a rule of thumb."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from carapana.model.values import Floats
from carapana.planning.rules import Round, Rules, Schedule, joined

_SEASON_SHARE = 5  # the dry season is judged over a fifth of the year, not by single dry weeks


def rules_of_thumb(rules: Rules, actions: Sequence[str], wetness: Floats) -> dict[str, Schedule]:
    """`wetness` is each slot's mean rain, or the target's usual level for a model without rain."""
    exact, count = replace(rules, rounds=len(actions), budget=np.inf), len(wetness)
    reach = count // _SEASON_SHARE // 2
    season = np.sum(
        [np.roll(wetness, shift) * (reach + 1 - abs(shift)) for shift in range(-reach, reach + 1)], axis=0
    )
    targets = rules.positions[0] + np.arange(len(actions)) * count / len(actions)
    return {
        "usual_practice": _placed(exact, actions, [-wetness] * len(actions)),
        "dry_season": _placed(exact, actions, [season] * len(actions)),
        "even_spacing": _placed(exact, actions, [abs(np.arange(count) - target) for target in targets]),
    }


def _placed(rules: Rules, actions: Iterable[str], penalties: Iterable[Floats]) -> Schedule:
    """Each round in turn takes the allowed slot with the least penalty."""
    schedule: Schedule = ()
    for action, penalty in zip(actions, penalties, strict=True):
        options = (
            joined(schedule, [Round(position, action)])
            for position in np.argsort(penalty, kind="stable").tolist()
        )
        schedule = next(filter(rules.can_complete, options))
    return schedule
