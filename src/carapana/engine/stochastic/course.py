"""What all replicates share: the run cut into segments, and the values that hold through each."""

from dataclasses import dataclass, replace

import numpy as np

from carapana.engine.problem import Timeline
from carapana.engine.setup import Setup
from carapana.engine.simulate import explain_failure, solve_members
from carapana.engine.solver import require_room
from carapana.engine.stochastic.census import Census
from carapana.engine.stochastic.chain import Chain
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.model.tape import Input
from carapana.model.values import Floats

END, OUTPUT, FIRST_HELD = range(3)  # the columns of `Course.table`

_LINE_TOLERANCE = 1e-3  # as a share of a continuous state's peak
_MOST_HALVINGS = 20


@dataclass(frozen=True)
class Course:
    begins: float
    outputs: int
    table: Floats  # a row for each segment: its end, the output that it leads to, and `Chain.held`
    continuous: Floats  # (outputs, continuous states)

    def between(self, begin: float, end: float) -> "Course":
        """From one output time to another."""
        ends = self.table[:, END]
        return replace(self, begins=begin, table=self.table[(ends > begin) & (ends <= end)])


def course_of(setup: Setup, census: Census, chain: Chain, timeline: Timeline) -> Course:
    times, parameters = (
        timeline.times,
        np.append(setup.values.parameter_rows(0, 1), list(census.scales.values())),
    )
    switches = chain.tape.evaluate(chain.switch_times, {Input.PARAMETER: parameters})
    moments = np.append(timeline.weather_ends, switches)
    edges = np.union1d(times, moments[(moments > 0) & (moments < times[-1])])
    edges, levels = _as_lines(setup, census, timeline, edges)
    require_room(len(edges) * len(chain.tape.needed_for(chain.held)))

    begins, ends = edges[:-1], edges[1:]
    slopes = np.diff(levels, axis=0) / (ends - begins)[:, np.newaxis]
    weather = timeline.weather[0, np.searchsorted(timeline.weather_ends, begins, side="right")]
    lines = [row for pair in zip(levels[:-1].T, slopes.T, strict=True) for row in pair]
    inputs = {
        Input.PARAMETER: parameters,
        Input.WEATHER: [*weather.T, begins, *lines],
        Input.SEGMENT_TIME: [(begins + ends) / 2],
    }
    columns = [ends, np.searchsorted(times, ends), *chain.tape.evaluate(chain.held, inputs)]
    table = np.column_stack(np.broadcast_arrays(*columns))
    return Course(0.0, len(times), table, levels[np.searchsorted(edges, times)])


def _as_lines(setup: Setup, census: Census, timeline: Timeline, edges: Floats) -> tuple[Floats, Floats]:
    """Solve the continuous states, with enough more edges that they are nearly straight between any two."""
    if not census.continuous:
        return edges, np.empty((len(edges), 0))
    equations, states = setup.values.equations, list(setup.definition.file.states)
    columns, still = [states.index(name) for name in census.continuous], equations.tape.number(0)
    system = setup.system_on(
        equations.tape, [rate if i in columns else still for i, rate in enumerate(equations.derivatives)]
    )
    # Uneven, so that a cycle cannot hide by fitting the segment a whole number of times.
    shares = np.array([0, 0.21, 0.5, 0.77])
    for _ in range(_MOST_HALVINGS):
        probes = edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * shares
        fine = replace(timeline, times=np.append(probes, edges[-1]))
        outcome = solve_members(setup, fine, system, threads=1, width=1)
        if outcome.first_failure:
            raise explain_failure(setup, fine, *outcome.first_failure)
        path = outcome.states[0][:, columns]
        levels = path[:: len(shares)]
        lines = levels[:-1, np.newaxis] + np.diff(levels, axis=0)[:, np.newaxis] * shares[:, np.newaxis]
        misses = abs(path[:-1].reshape(lines.shape) - lines) > _LINE_TOLERANCE * abs(path).max(axis=0)
        if not (bent := misses.any(axis=(1, 2))).any():
            return edges, levels
        edges = np.union1d(edges, probes[bent, 2])
    raise CarapanaError(
        tr("a continuous state changes too fast to follow"), place=setup.definition.source.name
    )
