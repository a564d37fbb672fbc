"""A plan in plain words."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby

import numpy as np

from carapana.i18n import day, number, percent, tr
from carapana.model.model import time_units
from carapana.planning.result import OBJECTIVES, Plan

_NEARLY = 0.95
_NO_EFFECT = 1e-6
_WEEKS_LISTED = 5


def heading(plan: Plan) -> str:
    assert plan._setup.weather
    return tr(
        "Model {model}, on the weather of {source}: {years}",
        model=plan._setup.definition.file.name,
        source=plan._setup.weather.source,
        years=", ".join(year.label for year in plan._years),
    )


def meaning(plan: Plan, objective: str) -> str:
    if objective == "absolute":
        return tr("share removed of all the days that {target} live in a year", target=_target(plan))
    return tr("average fall in {target} over the next 52 weeks", target=_target(plan))


def summary(plan: Plan) -> str:
    """Paragraphs of unwrapped lines."""
    if plan.benefit < _NO_EFFECT:
        findings = [tr("This action does no good in any week, so no week is recommended.")]
    else:
        findings = [_recommendation(plan), *(_objective(plan, name) for name in OBJECTIVES), _ranking(plan)]
    return "\n\n".join([heading(plan), *findings, "\n".join(_trust(plan))])


def _target(plan: Plan) -> str:
    file = plan._setup.definition.file
    assert file.plan
    return str({**file.states, **file.observables}[file.plan.target].about) or file.plan.target


def _week(plan: Plan, position: int) -> str:
    week, year = plan._numbers[position], plan._years[-1]
    start = year.week_starts[year.weeks.index(week)]
    return tr(
        "week {week} ({first} to {last})",
        week=week,
        first=day(start, "d MMM"),
        last=day(start + timedelta(days=6)),
    )


def _recommendation(plan: Plan) -> str:
    best = {name: plan._ranking(name)[0] for name in OBJECTIVES}
    text = tr(
        "Best for one round of control: {week}, by the {objective} objective.",
        week=_week(plan, best[plan.objective]),
        objective=plan.objective,
    )
    if len(set(best.values())) == 1:
        return text + " " + tr("Both objectives choose this week.")
    return (
        text + " " + tr("The two objectives disagree, so choose the one that matches your aim (--objective).")
    )


def _objective(plan: Plan, objective: str) -> str:
    means, best = plan._mean(objective), plan._ranking(objective)[0]
    [other] = set(OBJECTIVES) - {objective}
    lines = [
        tr(
            "Best: {week}, with {benefit}. By the {other} objective it scores {score}.",
            week=_week(plan, best),
            benefit=percent(means[best]),
            other=other,
            score=percent(plan._mean(other)[best]),
        )
    ]
    if close := [
        week for i, week in enumerate(plan._numbers) if i != best and means[i] >= _NEARLY * means[best] > 0
    ]:
        lines.append(tr("Other weeks with at least 95% of that benefit: {weeks}.", weeks=_spans(close)))
    if len(plan._years) > 1:
        by_year = plan._by_year(objective)
        winners = [
            f"{plan._numbers[int(np.argmax(row))]} ({year.label})"
            for year, row in zip(plan._years, by_year, strict=True)
        ]
        spread = {"low": percent(by_year[:, best].min()), "high": percent(by_year[:, best].max())}
        lines.append(
            tr(
                "From year to year that week gives {low} to {high}. Each year's own best week: {weeks}.",
                weeks=", ".join(winners),
                **spread,
            )
        )
    explanation = {
        "absolute": tr("Every one of them counts the same, so this favours acting when they are many."),
        "relative": tr(
            "Every week counts the same, so this favours keeping them down for long, even when they are few."
        ),
    }[objective]
    return "\n  ".join([f"{objective}: {meaning(plan, objective)}", explanation, *lines])


def _spans(weeks: list[int]) -> str:
    runs = [[week for _, week in run] for _, run in groupby(enumerate(weeks), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _ranking(plan: Plan) -> str:
    def cell(objective: str, rank: int) -> str:
        position = plan._ranking(objective)[rank]
        return f"{tr('week')} {plan._numbers[position]:>2}  {percent(plan._mean(objective)[position]):>6}"

    ranks = [*range(_WEEKS_LISTED), len(plan._numbers) - 1]
    rows = [
        (tr("rank"), *OBJECTIVES),
        *((str(rank + 1), *(cell(name, rank) for name in OBJECTIVES)) for rank in ranks),
    ]
    return "\n".join(f"  {rank:>7}   {absolute:<20}{relative}" for rank, absolute, relative in rows)


def _trust(plan: Plan) -> Iterator[str]:
    file = plan._setup.definition.file
    action = file.actions[plan._action]
    yield tr("How far to trust this")
    yield "- " + tr("Not calibrated to this town's traps or cases.")
    if file.plan and file.plan.caution:
        yield f"- {file.plan.caution}"
    dose = f"{number(action.strength)} {action.unit}".strip()
    if action.duration:
        dose = tr(
            "{dose} for {duration} {units}",
            dose=dose,
            duration=number(action.duration),
            units=time_units(file.time_unit),
        )
    about = f": {action.about}" if str(action.about) else ""
    yield "- " + tr('The action is "{name}" ({dose})', name=plan._action, dose=dose) + about.rstrip(".") + "."
    if len(plan._years) == 1:
        yield "- " + tr("One year's weather is taken to repeat. Another year may move the best week.")
    else:
        yield "- " + tr(
            "Benefits are means over {count} years, each taken to repeat. Dates are those of the last.",
            count=len(plan._years),
        )
