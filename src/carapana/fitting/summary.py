"""A fit in plain words, with the reasons for doubt first."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from carapana.fitting.record import FEWEST_EFFECTIVE_DRAWS, MOST_R_HAT, SeriesRecord, Skill
from carapana.i18n import aligned, day, number, percent, tr

if TYPE_CHECKING:
    from carapana.fitting.result import Fit

_POOR_COVERAGE, _POOR_CORRELATION = 0.75, 0.5


def summary(fit: "Fit") -> str:
    lead = doubts(fit) if fit.verdict == "does_not_beat_baseline" else [*doubts(fit), verdict(fit)]
    parts = ["\n".join(lead), "\n".join(what_was_fitted(fit))]
    parts += [aligned(score_rows(series)) for series in fit._record.series if series.scores]
    parts += [aligned(parameter_rows(fit)), "\n".join(f"- {line}" for line in remarks(fit))]
    return "\n\n".join(filter(None, parts))


def doubts(fit: "Fit") -> list[str]:
    """What must be said before any number from this fit."""
    found = [verdict(fit)] if fit.verdict == "does_not_beat_baseline" else []
    if not fit.converged:
        found.append(
            tr(
                "The fit has NOT converged, so its estimates and intervals are unreliable. Raise "
                "--steps, or free fewer parameters."
            )
        )
    return found


def verdict(fit: "Fit") -> str:
    if fit.verdict == "not_validated":
        return tr(
            "The fit was not tested on held-out data, so its skill is unknown. Use --train-until to test it."
        )
    if fit.verdict == "beats_baseline":
        text = tr(
            "On held-out data the model beats the baseline, the same week's average in the training years."
        )
        return " ".join([text, *reservations(fit)])
    return tr(
        "On held-out data the model does NOT beat the baseline, the same week's average in the "
        "training years. Do not rely on it for this town."
    )


def held_out_skill(fit: "Fit") -> Iterator[str]:
    for series in fit._record.series:
        if series.scores:
            _, error, correlation, _, coverage = score_rows(series)[1]
            yield tr(
                "Over {count} held-out observations its mean error was {error} {unit} (baseline: "
                "{baseline}), its correlation {correlation}, and its 90% band held {coverage}.",
                count=series.scores.count,
                error=error,
                unit=unit(series),
                baseline=_figure(series.scores.baseline.mae),
                correlation=correlation,
                coverage=coverage,
            )


def reservations(fit: "Fit") -> list[str]:
    return list(dict.fromkeys(_reservations(fit)))


def drift_remarks(fit: "Fit") -> Iterator[str]:
    if fit._record.sampling and fit.verdict != "not_validated":
        yield tr(
            "Held-out forecasts start from the level of the latest training data; the baseline does not."
        )


def _reservations(fit: "Fit") -> Iterator[str]:
    for series in fit._record.series:
        if not series.scores:
            continue
        if (series.ends[series.trained - 1] - series.starts[0]).days < 360:
            yield tr(
                "But training is under a year, so the baseline is only its nearest week, which is "
                "easy to beat."
            )
        if series.scores.model.wis > series.scores.baseline.wis:
            yield tr("But its bands score worse than the baseline's.")
        if (series.scores.model.correlation or 0) < _POOR_CORRELATION:
            yield tr("It follows the rises and falls poorly, so its timing is doubtful.")


def unit(series: SeriesRecord) -> str:
    if series.kind == "cases":
        return tr("cases")
    are_totals = series.exposure is None and all(value.is_integer() for value in series.values)
    return tr("trap catches") if are_totals else tr("mosquitoes per trap")


def score_rows(series: SeriesRecord) -> list[tuple[str, ...]]:
    assert series.scores

    def row(name: str, skill: Skill) -> tuple[str, ...]:
        correlation = "-" if skill.correlation is None else number(skill.correlation, ".2f")
        coverage = "-" if skill.coverage_90 is None else number(skill.coverage_90, ".0%")
        return name, _figure(skill.mae), correlation, _figure(skill.wis), coverage

    header = unit(series), tr("mean error"), tr("correlation"), tr("interval score"), tr("in 90% band")
    return [header, row(tr("model"), series.scores.model), row(tr("baseline"), series.scores.baseline)]


def parameter_rows(fit: "Fit") -> list[tuple[str, ...]]:
    if fit._record.method == "lag":
        return [(name, _figure(entry["best"])) for name, entry in fit.parameters.items()]
    rows: list[tuple[str, ...]] = [
        (tr("estimate"), tr("median"), tr("90% interval"), "R-hat", tr("effective draws"))
    ]
    for name, entry in fit.parameters.items():
        if entry["r_hat"] is not None:
            interval = tr("{low} to {high}", low=_figure(entry["lower_90"]), high=_figure(entry["upper_90"]))
            rows.append(
                (
                    name,
                    _figure(entry["median"]),
                    interval,
                    number(entry["r_hat"], ".3f"),
                    f"{entry['effective_draws']:.0f}",
                )
            )
    return rows


def remarks(fit: "Fit") -> Iterator[str]:
    record = fit._record
    if sampling := record.sampling:
        limits = {
            "r_hat": number(MOST_R_HAT),
            "draws": FEWEST_EFFECTIVE_DRAWS,
            "runs": sampling.runs,
            "steps": sampling.steps,
        }
        if sampling.converged:
            yield tr(
                "Converged: {runs} runs of {steps} steps agree, with R-hat up to {r_hat} and at least"
                " {draws} effective draws.",
                **limits,
            )
        else:
            yield tr(
                "Not converged after {runs} runs of {steps} steps: that takes R-hat up to {r_hat} and"
                " at least {draws} effective draws.",
                **limits,
            )
        if sampling.lost_searches:
            yield tr(
                "{count} of the searches ended on a much worse peak, and their runs began at the best one.",
                count=sampling.lost_searches,
            )
        if sampling.failed_solves:
            yield tr(
                "{failed} of {solves} trial values broke a constraint or could not be solved, and "
                "were rejected.",
                failed=sampling.failed_solves,
                solves=sampling.solves,
            )
    else:
        yield tr(
            "The data follow the model by {weeks} week(s). The model's own parameters were not fitted.",
            weeks=record.lag_weeks,
        )
    free = {name: estimate for name, estimate in record.estimates.items() if estimate.bounds}
    if loose := [name for name, estimate in free.items() if not estimate.pinned_down]:
        yield tr(
            "The data do not pin down {names}: these mostly repeat their priors.", names=", ".join(loose)
        )
    if pressed := [name for name, estimate in free.items() if estimate.at_bound]:
        yield tr(
            "At a bound: {names}. The best value may lie beyond it, or the model may be missing something.",
            names=", ".join(pressed),
        )
    for series in record.series:
        if series.independent_share < 1:
            worth = {
                "count": series.trained,
                "worth": round(series.trained * series.independent_share),
                "unit": unit(series),
            }
            yield tr(
                "Errors in {unit} run in streaks, so {count} observations were weighed as {worth} "
                "independent ones.",
                **worth,
            )
        if series.noise == "poisson" and np.mean(np.square(series.residuals[: series.trained])) > 2:
            yield tr(
                "The counts scatter far more than Poisson noise allows, so the intervals are too narrow."
            )
        if (
            series.scores
            and (covered := series.scores.model.coverage_90) is not None
            and covered < _POOR_COVERAGE
        ):
            yield tr(
                "The 90% band held only {share} of the held-out observations, so it is too narrow.",
                share=percent(covered),
            )
    yield from drift_remarks(fit)
    if record.refitted:
        yield tr("After that test, the model was fitted again to all the data.")


def what_was_fitted(fit: "Fit") -> Iterator[str]:
    for series in fit._record.series:
        period = {"first": day(series.starts[0]), "last": day(series.starts[series.trained - 1])}
        yield tr(
            "{model} was fitted to {count} observations of {source}, {first} to {last}, with {noise} noise.",
            model=fit.model.name,
            count=series.trained,
            source=series.source,
            noise=series.noise,
            **period,
        )
        if series.scores:
            yield tr(
                "Held out: {count}, from {first} to {last}.",
                count=series.scores.count,
                first=day(series.starts[series.trained]),
                last=day(series.starts[-1]),
            )


def _figure(value: float) -> str:
    return number(value, ".0f" if 1000 <= abs(value) < 1e9 else ".3g")
