import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel
from support import REFERENCE, error_over_peak, weekly_rain

import carapana as cp
from carapana.library import built_in_names
from carapana.model.schema import Text

TRAJECTORIES = sorted(path.stem for path in REFERENCE.glob("*.csv") if ".plan-" not in path.name)


def test_every_reference_is_here():
    assert len(TRAJECTORIES) == 18


@pytest.mark.parametrize("name", TRAJECTORIES)
def test_reference_trajectory(name, engine):
    model, scenario = name.split(".")
    expected = pd.read_csv(REFERENCE / f"{name}.csv")
    run = cp.simulate(model, scenario=scenario)
    assert ["t", *run.states] == list(expected)
    assert run.times.tolist() == expected["t"].tolist()
    assert error_over_peak(run.values, expected.to_numpy()[:, 1:]) < 1e-5


def random_members(name, count=64):
    """Members over the plausible ranges of the parameters that no constraint ties together."""
    file, rng = cp.load_model(name)._definition.file, np.random.default_rng(0)
    tied = {
        word for formula in cp.load_model(name)._definition.constraints for word in formula.expression.names()
    }
    free = {
        key: entry
        for key, entry in file.parameters.items()
        if key not in tied and isinstance(entry.value, float)
    }
    return cp.simulate_many(name, {key: rng.uniform(*entry.range, count) for key, entry in free.items()})


@pytest.mark.parametrize(
    ("name", "humans"), [("malaria-seasonal", 3), ("malaria-transgenic", 3), ("dengue-two-forms", 9)]
)
def test_people_are_conserved_and_nothing_is_negative(name, humans):
    many = random_members(name)
    totals = many.values[:, :, :humans].sum(axis=2)
    assert abs(totals / totals[:, :1] - 1).max() < 1e-12
    assert many.values.min() > -1e-10


def test_ross_settles_on_its_closed_form_equilibrium():
    a11, a12, a21, a22 = -0.02, 0.2, 0.075, -0.1
    determinant = a11 * a22 - a12 * a21
    expected = [determinant / (a11 * a21 - a21 * a12), determinant / (a22 * a12 - a12 * a21)]
    assert cp.simulate("ross", until=5000).values[-1] == pytest.approx(expected, rel=1e-7)


def test_heterozygotes_alone_settle_in_hardy_weinberg_proportions(engine):
    end = cp.simulate("malaria-transgenic", init={"Ws": 0, "T1": 6}).table.iloc[-1]
    genotypes = np.array([end.Ws + end.We + end.Wi, end.T1, end.T2])
    assert genotypes / genotypes.sum() == pytest.approx([0.25, 0.5, 0.25], rel=1e-6)


def test_a_gene_drive_replaces_the_wild_type():
    end = cp.simulate("malaria-transgenic", scenario="gene-drive").table.iloc[-1]
    assert end.Ws + end.T1 < 1e-6 * end.T2


def test_offspring_number_in_the_driest_and_wettest_weeks():
    run = cp.simulate("aedes-rain", weather=weekly_rain([0, 80]), observe=["offspring"])
    assert run.observed["offspring"][:2] == pytest.approx([1.1653135498, 27.2620205125])


def test_rain_is_clipped_to_its_bounds():
    bounds = {"p_min": 10, "p_max": 60}
    beyond, at = (
        cp.simulate("aedes-rain", weather=weekly_rain(rain), params=bounds) for rain in ([0, 500], [10, 60])
    )
    assert np.array_equal(beyond.values, at.values)


def texts_in(value):
    if isinstance(value, Text):
        yield value
    elif isinstance(value, BaseModel | dict | list):
        for part in value if isinstance(value, list) else dict(value).values():
            yield from texts_in(part)


@pytest.mark.parametrize("name", built_in_names())
def test_is_fully_described_in_both_languages(name):
    file = cp.load_model(name)._definition.file
    assert file.name == name
    assert file.citation
    assert all(bool(text.en) == bool(text.pt) for text in texts_in(file))
    assert all(
        entry.about.en
        for entry in [*file.parameters.values(), *file.states.values(), *file.scenarios.values()]
    )
    for key, parameter in file.parameters.items():
        low, high = parameter.range
        assert parameter.unit
        for value in [parameter.value, *(scenario.set.get(key) for scenario in file.scenarios.values())]:
            assert value is None or low <= np.min(value) <= np.max(value) <= high
