"""Models whose observations have closed forms, and data drawn from those forms."""

import numpy as np
import pandas as pd
from support import toy, weekly_rain

import carapana as cp

PARAMETERS = {"k": 0.02, "n": 2000}
FADING_FIT = '[fit]\nfree = ["k", "n"]\ncases = { observable = "f1", scale = 1 }\n'
FADING_FIT += '[fit.priors]\nk = { kind = "uniform", range = [0.005, 0.05] }\n'
FADING_FIT += 'n = { kind = "uniform", range = [500, 5000] }\n'
RAIN = 40 + 35 * np.sin(2 * np.pi * np.arange(208) / 52) * np.random.default_rng(1).uniform(0, 1, 208)


def fading(extra="", rate="k * y"):
    """n people fall ill at the rate k, so n (exp(-k a) - exp(-k b)) do between days a and b."""
    return toy({"y": "n"}, [("y", None, rate)], PARAMETERS, FADING_FIT + extra)


def fading_means(edges, k, n):
    return -np.diff(n * np.exp(-k * np.asarray(edges, dtype=float)), axis=-1)


def weekly(first_day="2022-01-02", **columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"week_start": pd.date_range(first_day, periods=count, freq="7D"), **columns})


def fading_cases(k=0.02, n=2000, weeks=20, seed=0):
    return weekly(cases=np.random.default_rng(seed).poisson(fading_means(7 * np.arange(weeks + 1), k, n)))


def pond():
    """Females follow the rain with a delay of 1/k days, and cause cases."""
    extra = """
        [weather]
        rain = "rain_mm"
        [observables]
        cases = { rate = "bite * y" }
        [actions]
        spray = { strength = 0.5, duration = 7 }
        [plan]
        target = "y"
        [fit]
        free = ["k"]
        traps = "y"
        cases = { observable = "cases", scale = 1 }
    """
    flows = [(None, "y", "k * rain"), ("y", None, "(k + spray) * y")]
    return toy({"y": 1}, flows, {"k": 0.2, "bite": 0.1}, extra)


def pond_means(k):
    """The mean of y in each week of RAIN, long after the start."""
    level, means = RAIN[0], []
    for rain in RAIN:
        means.append(rain + (level - rain) * (1 - np.exp(-7 * k)) / (7 * k))
        level = rain + (level - rain) * np.exp(-7 * k)
    return np.array(means)


def pond_traps(k=0.05, seed=0):
    """The last three years, with 0.02 mosquitoes in a trap for each female."""
    rng = np.random.default_rng(seed)
    traps = rng.integers(100, 900, len(RAIN))
    return weekly(caught=rng.poisson(0.02 * traps * pond_means(k)), traps=traps)[52:]


def fit_pond(observed, **options):
    return cp.fit(pond(), observed=observed, weather=weekly_rain(RAIN), **{"steps": 400} | options)
