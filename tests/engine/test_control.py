"""Control windows, releases and weather that differ from member to member."""

import numpy as np
import pytest
from support import error_over_peak, toy, weekly_rain

from carapana.engine.problem import Accuracy, Batch, Timeline
from carapana.engine.setup import set_up
from carapana.engine.simulate import timeline_for
from carapana.engine.solver import solve
from carapana.model.members import members_of

ACTIONS = "[actions]\nspray = { strength = 1, duration = 1 }\nfeed = { strength = 1, duration = 1 }"
KILLED = set_up(
    toy({"y": 1, "z": 0}, [("y", None, "spray * y"), (None, "z", "feed")], extra=ACTIONS)
).system()


def run(system, timeline, batch):
    outcome = solve(system, timeline, len(batch), batch.part, Accuracy())
    assert outcome.ok.all()
    return outcome.states


def killed(times, members, **schedule):
    batch = Batch(np.empty((members, 0)), np.tile([1.0, 0.0], (members, 1)), **schedule)
    return run(KILLED, Timeline(np.array(times, float)), batch)


def test_a_one_day_window_is_not_missed_in_ten_years(engine):
    days = np.random.default_rng(0).uniform(0, 3649, 9)
    windows = np.array([[[day, day + 1, 0, 0.7]] for day in days])
    assert killed([0, 3650], 9, windows=windows)[:, -1, 0] == pytest.approx(np.exp(-0.7), rel=1e-7)


def test_overlapping_windows_add_and_are_cut_to_the_run(engine):
    windows = np.array([[[-5, 2, 0, 0.1], [1, 3, 0, 0.2], [9, 50, 1, 4], [4, 4, 0, 9]]], float)
    assert killed([0, 10], 1, windows=windows)[0, -1] == pytest.approx([np.exp(-0.6), 4], rel=1e-7)


def test_a_release_is_instant_and_shows_just_after_its_time(engine):
    releases = np.array([[[0, 1, 5], [2, 1, 3]], [[1.5, 0, 7], [4, 0, 100]]], float)
    states = killed([0, 1, 2, 3, 4], 2, releases=releases)
    assert states[0, :, 1] == pytest.approx([0, 5, 5, 8, 8])
    assert states[1, :, 0] == pytest.approx([1, 1, 8, 8, 8])


def test_each_member_gets_its_own_weather(engine):
    model = toy({"y": 0}, [(None, "y", "rain")], extra='[weather]\nrain = "rain_mm"')
    system = set_up(model, weather=weekly_rain([1])).system()
    weather, series = np.random.default_rng(0).uniform(0, 9, (3, 5, 1)), np.array([2, 0, 1, 1, 2])
    timeline = Timeline.weekly(np.array([0, 35.0]), weather, 7)
    states = run(system, timeline, Batch(np.empty((5, 0)), np.zeros((5, 1)), series=series))
    assert states[:, -1, 0] == pytest.approx(7 * weather.sum(axis=(1, 2))[series])


def test_control_of_zero_strength_is_the_baseline():
    setup = set_up("aedes-rain", example="curvelo")
    timeline = timeline_for(setup, None, None)
    parameters, start, _ = members_of(setup.values, 0, 1, timeline.weather[0, 0])

    def with_window(*window):
        return run(setup.system(), timeline, Batch(parameters, start, windows=np.array([[window]], float)))

    baseline = run(setup.system(), timeline, Batch(parameters, start))
    assert np.array_equal(with_window(70, 77, 0, 0), baseline)
    assert error_over_peak(with_window(71.3, 80.9, 0, 0), baseline) < 1e-7
    assert error_over_peak(with_window(70, 77, 0, 0.7), baseline) > 0.1


def test_arrays_that_do_not_fit_never_reach_the_kernel():
    with pytest.raises(RuntimeError, match="do not fit"):
        killed([0, 1], 2, series=np.array([0, 1]))
