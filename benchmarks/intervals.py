"""Do 90% intervals hold the truth nine times in ten? Each trial draws parameters from their priors,
simulates noisy counts from them, and fits.

    python benchmarks/intervals.py [outbreak trials] [climate trials]
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import carapana as cp
from carapana.engine.setup import set_up
from carapana.fitting.priors import free_parameters

ISLAND = Path(__file__).parent.parent / "examples" / "island-outbreak.toml"
Truth = dict[str, float]


def from_the_priors(model: Path | str, example: str | None, rng: np.random.Generator) -> Truth:
    setup = set_up(model, example=example)
    weather = setup.weather.matrix(setup.weather_columns)[0] if setup.weather else np.empty(0)
    free = free_parameters(setup.values, None, [], weather)
    return {one.name: float(one.value(rng.standard_normal(1))[0]) for one in free}


def counts(means: "pd.Series[float]", rng: np.random.Generator) -> np.ndarray:
    """Negative binomial, with a scatter of 30% beyond Poisson's."""
    size = 0.3**-2
    return np.asarray(rng.negative_binomial(size, size / (size + np.maximum(means.to_numpy(), 1e-9))))


def outbreak(rng: np.random.Generator) -> tuple[Truth, cp.Fit]:
    """30 weeks of cases, four free values."""
    truth = from_the_priors(ISLAND, None, rng)
    params = {name: value for name, value in truth.items() if name != "I"}
    run = cp.simulate(ISLAND, until=210, every=7, params=params, init={"I": truth["I"]}, integrals=["cases"])
    weeks = pd.date_range("2022-01-02", periods=30, freq="7D")
    observed = pd.DataFrame({"week_start": weeks, "cases": counts(run.table["cases_integral"][1:], rng)})
    return truth, cp.fit(ISLAND, observed=observed, progress=False)


def climate(rng: np.random.Generator) -> tuple[Truth, cp.Fit]:
    """Two years of catches on Porto Alegre's weather, after two of warm-up; nine free values."""
    truth = from_the_priors("aedes-climate", "porto-alegre", rng)
    run = cp.simulate("aedes-climate", example="porto-alegre", every=7, params=truth, integrals=["F2"]).table
    females = run["F2_integral"][105:209]
    caught = counts(200 * females / females.mean(), rng)
    observed = pd.DataFrame({"week_start": run["date"][104:208], "caught": caught})
    return truth, cp.fit("aedes-climate", observed=observed, example="porto-alegre", progress=False)


def report(trial: Callable[[np.random.Generator], tuple[Truth, cp.Fit]], trials: int) -> None:
    ranks, converged, refused = [], 0, 0
    for seed in range(trials):
        try:
            truth, fit = trial(np.random.default_rng(seed))
        except cp.CarapanaError as error:
            if "is zero" not in error.problem:
                raise
            refused += 1
            continue
        ranks.append({name: (fit.draws[name] < value).mean() for name, value in truth.items()})
        converged += fit.converged
    offsets = (pd.DataFrame(ranks) - 0.5).abs()
    print(f"{trial.__name__}: {len(ranks)} fits, {converged} converged, {refused} more had no case to fit")
    for level in 0.9, 0.5:
        held = offsets <= level / 2
        each = ", ".join(f"{name} {share:.0%}" for name, share in held.mean().items())
        print(
            f"  {level:.0%} intervals held the truth {held.to_numpy().mean():.1%} of the time ({each})",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", cp.CarapanaWarning)
    for trial, trials in zip(
        (outbreak, climate), [*sys.argv[1:], *("200", "20")[len(sys.argv) - 1 :]], strict=True
    ):
        if int(trials):
            report(trial, int(trials))
