"""What happens at set times in an exported model: new weather, rounds of control, and switches."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from carapana.data.weeks import epiweek
from carapana.engine.problem import Timeline
from carapana.engine.setup import Setup
from carapana.errors import CarapanaError, warn
from carapana.export.sbml_math import TIME, Identifiers, applied, constant, symbol
from carapana.i18n import tr
from carapana.model.model import DAYS_PER_UNIT
from carapana.model.schema import Action
from carapana.model.tape import Input
from carapana.model.values import Floats
from carapana.planning.request import Request, actions_for

MOST_EVENTS = 10_000


class Event(NamedTuple):
    label: str
    time: float
    changes: Mapping[str, str]  # new math, by id


class Control(NamedTuple):
    name: str
    action: Action
    starts: Sequence[float]

    def parts(self, identifiers: Identifiers) -> tuple[list[str], str | None, list[Event]]:
        """The ids that its events set, the rule for its level if that decays, and the events."""
        name, action = self.name, self.action
        amount = constant(action.strength * action.coverage)
        if action.adds:
            added = {action.adds: applied("plus", symbol(action.adds), amount)}
            return [], None, [Event(f"{name}_{i}", start, added) for i, start in enumerate(self.starts, 1)]
        level, clocks, rule = name, [], None
        if action.decay:
            level, began = identifiers.new(f"{name}_level"), identifiers.new(f"{name}_began")
            exponent = applied("times", constant(-action.decay), applied("minus", TIME, symbol(began)))
            clocks, rule = [began], applied("times", symbol(level), applied("exp", exponent))
        events = []
        for i, (start, following) in enumerate(zip(self.starts, [*self.starts[1:], np.inf], strict=True), 1):
            changes = {level: amount} | dict.fromkeys(clocks, constant(start))
            events.append(Event(f"{name}_{i}_starts", start, changes))
            # As in a plan, the next round renews this one. An end at that moment could undo it.
            if (end := start + (action.duration or 0)) < following * (1 - 1e-12):
                events.append(Event(f"{name}_{i}_ends", end, {level: constant(0)}))
        return [level, *clocks] if rule else [], rule, events


def weather_events(setup: Setup, timeline: Timeline) -> Iterator[Event]:
    if not setup.weather:
        return
    rows, names = timeline.weather[0], list(setup.definition.file.weather)
    for week in range(1, len(rows)):
        changes = {
            name: constant(new)
            for name, old, new in zip(names, *rows[week - 1 : week + 1], strict=True)
            if new != old
        }
        if changes:
            yield Event(f"weather_{epiweek(setup.weather.week_start(week))}", week * setup.week, changes)


def switch_events(setup: Setup) -> list[Event]:
    """When comparisons such as `t >= start` flip. Unless it is told, a solver may step over a whole pulse."""
    system = setup.system()
    if system.hides_pulses:
        warn(
            tr(
                "The rates may change sharply with t, and SBML cannot limit a solver's step. Set its "
                "longest step to a day or less, or it may miss the change."
            )
        )
    times = system.tape.evaluate(system.switch_times, {Input.PARAMETER: setup.values.parameter_rows(0, 1)[0]})
    ahead = sorted({float(time) for time in times if 0 < time < np.inf})
    return [Event(f"switch_{i}", time, {}) for i, time in enumerate(ahead, 1)]


def controls_of(setup: Setup, request: Request, until: float) -> list[Control]:
    """The schedule's weeks, or months if there is no weather, in every year before `until`."""
    file, place = setup.definition.file, setup.definition.source.name
    if not request.schedule:
        if request.actions:
            raise CarapanaError(tr("the actions have no rounds"), mend=tr("Add --schedule, as in 7,30."))
        return []
    if not file.actions:
        raise CarapanaError(
            tr("the model has no control to schedule"),
            place=place,
            mend=tr("Add an [actions] table to the model file, or leave out --schedule."),
        )
    actions, (times, numbers) = actions_for(setup.definition, request), _slots(setup, until)
    starts: dict[str, list[float]] = {}
    for entry in request.schedule:
        name, slot = (
            entry.action or next(iter(actions)),
            entry.week or (None if setup.weather else entry.month),
        )
        found = times[numbers == slot].tolist()
        if not found:
            problem = (
                tr("the run has no week {number}", number=slot or "?")
                if setup.weather
                else tr(
                    "without weather, rounds go by month, and the run has no month {number}",
                    number=slot or "?",
                )
            )
            raise CarapanaError(
                problem, place="--schedule", mend=tr("Change that round, or lengthen the run.")
            )
        if found[0] in starts.setdefault(name, []):
            raise CarapanaError(tr("a round is given twice"), place="--schedule", mend=tr("Give it once."))
        starts[name] += found
    require_few(sum(map(len, starts.values())))
    return [Control(name, actions[name], sorted(rounds)) for name, rounds in starts.items()]


def _slots(setup: Setup, until: float) -> tuple[Floats, Floats]:
    """When each week or month of the run begins, and its number in its year."""
    length = setup.week if setup.weather else DAYS_PER_UNIT["month"] / setup.definition.days_per_unit
    require_few(until / length / 12)
    slots = np.arange(max(1, np.ceil(until / length - 1e-9)))
    if weather := setup.weather:
        return slots * length, np.array([epiweek(weather.week_start(int(i))) % 100 for i in slots])
    return slots * length, slots % 12 + 1


def require_few(events: float) -> None:
    if events > MOST_EVENTS:
        raise CarapanaError(
            tr("the export would have more than the limit of {limit} events", limit=MOST_EVENTS),
            mend=tr("Shorten the run with --until, or give fewer rounds."),
        )
