import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from support import error_over_peak, toy

import carapana as cp
from carapana.engine import progress

BITES = np.random.default_rng(0).uniform(2, 12, 101)


def test_results_do_not_depend_on_threads_order_or_neighbours():
    def solved(bites, threads):
        return cp.simulate_many("malaria-seasonal", {"a": bites}, threads=threads).values

    expected, order = solved(BITES, 1), np.random.default_rng(1).permutation(len(BITES))
    assert expected.shape == (101, 241, 6)
    assert np.array_equal(solved(BITES, 3), expected)
    assert np.array_equal(solved(BITES[order], 2), expected[order])
    assert np.array_equal(solved(BITES[7:8], 2), expected[7:8])


def test_results_do_not_depend_on_the_width_of_the_processor(monkeypatch):
    def solved(lanes):
        monkeypatch.setattr("carapana.engine.solver.ensemble_lanes", lambda: lanes)
        return cp.simulate_many("malaria-seasonal", {"a": BITES}).values

    assert np.array_equal(solved(4), solved(8))


def test_members_match_single_runs():
    shares, ill = np.array([[0.2, 0.6, 0.2], [0.5, 0.5, 0]]), [1, 9]
    many = cp.simulate_many("malaria-seasonal", {"p": shares, "phi[1]": [1, 2], "a": 6}, init={"Hi": ill})
    for i in range(2):
        run = cp.simulate(
            "malaria-seasonal", params={"p": shares[i], "phi[1]": i + 1, "a": 6}, init={"Hi": ill[i]}
        )
        assert error_over_peak(many.values[i], run.values) < 1e-7
    assert list(many.table) == ["member", "t", *many.states]
    assert many.table.query("member == 1")["Hi"].tolist() == many.values[1, :, 2].tolist()


@pytest.mark.filterwarnings("ignore:.*plausible range")
def test_members_that_are_not_allowed_are_nan_and_harm_no_other(engine):
    with pytest.warns(cp.CarapanaWarning, match="3 of 5 members failed.*index 1: eps0 = nan"):
        many = cp.simulate_many("malaria-seasonal", {"eps0": [0.1, np.nan, -1, 0.2, 0.1]}, until=12)
    assert many.ok.tolist() == [True, False, False, False, True]
    assert many.status.tolist() == ["ok", "invalid", "invalid", "invalid", "ok"]
    assert np.isnan(many.values[1:4]).all()
    assert np.array_equal(
        many.values[0], cp.simulate_many("malaria-seasonal", {"eps0": [0.1]}, until=12).values[0]
    )


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        ({"a": [5, 6], "mu": np.nan}, {}, "not a finite number"),
        ({"a": [5, 6], "p": [0.5, 0.5, 0.5]}, {}, "sum to 1.5"),
        ({"a": [5, 6], "b": [1, 1, 1]}, {}, "lengths 2, 3"),
        ({"a": []}, {}, "at least one member"),
        ({"a": [[5, 6]]}, {}, "a single number"),
        ({"a": [5]}, {"threads": 0}, "threads"),
        ({"a": [5]}, {"rtol": 0}, "rtol"),
        ({"a": np.full(10**6, 5.0)}, {"every": 1e-4}, "free memory"),
    ],
)
def test_refusal(params, options, message):
    with pytest.raises(cp.CarapanaError, match=message):
        cp.simulate_many("malaria-seasonal", params, **options)


def test_a_stiff_member_goes_to_lsoda():
    model = toy({"y": 1, "z": 0}, [("y", "z", "y"), ("z", None, "k * z")], {"k": 2})
    many = cp.simulate_many(model, {"k": [2, 1e7, 1e20]}, until=5, every=1, atol=1e-30)
    assert many.status.tolist() == ["ok", "stiff", "stiff"]
    assert many.ok.all()
    for values, k in zip(many.values, [2, 1e7, 1e20], strict=True):
        assert values[:, 1] * (k - 1) == pytest.approx(
            np.exp(-many.times) - np.exp(-k * many.times), rel=1e-6
        )


@pytest.mark.parametrize(
    "rate", ["y^2", "sqrt(1 - t)", "1 / (y - 1)", "1 / (1 - t)^2", "1e308", "y^y^y^y + 1"]
)
def test_a_failed_solve_is_never_returned_as_numbers(rate, engine):
    model = toy({"y": 1}, [(None, "y", f"where(a > 0, {rate}, 0)")], {"a": 1})
    with pytest.raises(cp.CarapanaError, match="the solve failed at t = "):
        cp.simulate(model, until=3)
    with pytest.warns(cp.CarapanaWarning, match="1 of 2 members failed"):
        many = cp.simulate_many(model, {"a": [1, 0]}, until=3, integrals=["y"])
    assert many.ok.tolist() == [False, True]
    assert np.isnan(many.values[0]).all()
    assert np.isnan(many.integrals["y"][0]).all()
    assert (many.values[1] == 1).all()


def test_a_population_that_goes_negative_is_reported():
    with pytest.warns(cp.CarapanaWarning, match="y falls below zero, to -2"):
        cp.simulate(toy({"y": 1}, [("y", None, "1")]), until=3)


def test_results_are_frozen():
    run = cp.simulate("ross")
    with pytest.raises(ValueError, match="read-only"):
        run.values[0] = 1
    with pytest.raises(AttributeError):
        run.times = None


def test_working_memory_does_not_grow_with_the_members():
    def beyond_result(members):
        bites = np.full(members, 1.0)
        tracemalloc.start()
        many = cp.simulate_many("ross", {"b": bites}, until=1, every=1, threads=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - many.values.nbytes

    beyond_result(1)
    assert (
        beyond_result(200_000) - beyond_result(20_000) < 4 * 180_000
    )  # a status byte each; a number takes 8


def test_the_progress_bar_counts_members(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    cp.simulate_many("malaria-seasonal", {"a": BITES}, threads=2, progress=True)
    printed = capsys.readouterr()
    assert "101/101" in printed.err
    assert not printed.out


@pytest.mark.skipif(sys.platform == "win32", reason="a test cannot send Ctrl-C to one process on Windows")
@pytest.mark.parametrize("members", [1, 5000])
def test_ctrl_c_stops_work_that_would_take_minutes(members):
    script = f"""
import os, signal, threading, carapana as cp
signal.signal(signal.SIGINT, signal.default_int_handler)
cp.simulate_many("malaria-seasonal", until=1)
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
cp.simulate_many("malaria-seasonal", {{"a": [5.0] * {members}}}, until=5e7, every=5e7)
"""
    stopped = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert stopped.returncode == -signal.SIGINT
    assert stopped.stderr.strip().endswith("KeyboardInterrupt")
