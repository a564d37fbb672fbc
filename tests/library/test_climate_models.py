import numpy as np
import pytest
from fitting_support import weekly

import carapana as cp


def climate(temperature, rain, **more):
    temperature, rain = np.broadcast_arrays(temperature, rain, np.zeros(156))[:2]
    return weekly(temp_c=temperature, rain_mm=rain, **more)


def females(weather):
    return cp.simulate("aedes-climate", weather=weather, every=7).table["F2"].to_numpy()


def test_a_town_without_rain_keeps_some_mosquitoes():
    assert 0.2 < females(climate(27, 0))[-1] / females(climate(27, 60))[-1] < 0.7


def test_eggs_outlast_a_winter_that_kills_the_adults():
    course = females(climate(np.where(np.arange(156) // 13 == 6, 5, 26), 30))
    assert course[91] < 1e-6 * course[77]
    assert course[-1] == pytest.approx(course[77], rel=0.01)


def test_rain_acts_beyond_its_week():
    storm = females(climate(26, np.where(np.arange(156) == 100, 150, 0)))
    assert storm[100:].argmax() >= 3
    assert storm[108] > 1.05 * storm[100]


def test_humidity_is_optional_and_dry_air_dries_the_sites():
    plain = females(climate(26, 20))
    assert females(climate(26, 20, humidity_pct=[75] * 156)) == pytest.approx(plain)
    assert females(climate(26, 20, humidity_pct=[35] * 156))[-1] < 0.95 * plain[-1]


def test_dengue_keeps_its_people_and_has_the_same_mosquitoes():
    weather = climate(24 + 5 * np.sin(np.arange(156) / 8), 30)
    run, aedes = (
        cp.simulate(name, weather=weather, every=7, params={"C": 8}).table
        for name in ("dengue-climate", "aedes-climate")
    )
    assert run[["Sh", "Eh", "Ih", "Rh"]].sum(axis=1).to_numpy() == pytest.approx(100_000)
    assert run["Fi"].max() > 0
    assert run[["F2", "Fe", "Fi"]].sum(axis=1).to_numpy() == pytest.approx(aedes["F2"].to_numpy(), abs=1e-5)
