"""The sentences about a plan that the summary, the charts and the report share."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

from carapana.i18n import day, number, percent, tr
from carapana.model.model import time_units
from carapana.model.values import Floats, show
from carapana.planning.result import ENOUGH_FOR_QUANTILES, NO_EFFECT, Plan, spread

_IN_SEASON = 1.05  # of the yearly mean


def heading(plan: Plan) -> str:
    name, weather = plan._setup.definition.file.name, plan._setup.weather
    if not weather:
        return tr("Model {model}, over its own seasons", model=name)
    years = ", ".join(season.label for season in plan._seasons)
    return tr(
        "Model {model}, on the weather of {source}: {years}", model=name, source=weather.source, years=years
    )


def objective_name(objective: str) -> str:
    return {"absolute": tr("absolute"), "relative": tr("relative"), "cases": tr("cases")}[objective]


def meaning(plan: Plan, objective: str) -> str:
    file = plan._setup.definition.file
    assert file.plan
    target = str({**file.states, **file.observables}[file.plan.target].about) or file.plan.target
    return {
        "absolute": tr("days of life taken from {target}, against a year's total", target=target),
        "relative": tr("average fall in {target}, to a year after the last round", target=target),
        "cases": tr("cases averted, against a year's total"),
    }[objective]


def leaning(objective: str) -> str:
    return {
        "absolute": tr("Every one of them counts the same, so this favours acting when they are many."),
        "relative": tr(
            "Every week counts the same, so this favours keeping them down for long, even when they are few."
        ),
        "cases": tr("This favours acting as transmission builds up."),
    }[objective]


def action_name(plan: Plan, name: str) -> str:
    return str(plan._setup.definition.file.actions[name].label or name)


def slot_name(plan: Plan, position: int) -> str:
    calendar = plan._calendar
    return (
        day(calendar.first_day(position), "MMMM")
        if calendar.by_month
        else tr("week {week}", week=calendar.numbers[position])
    )


def dated_slot(plan: Plan, position: int) -> str:
    calendar = plan._calendar
    if calendar.by_month:
        return day(calendar.first_day(position), "MMMM y")
    days = {"first": day(calendar.first_day(position), "d MMM"), "last": day(calendar.last_day(position))}
    return tr("week {week} ({first} to {last})", week=calendar.numbers[position], **days)


def spans(numbers: Iterable[int]) -> str:
    runs = [
        [slot for _, slot in run]
        for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    ]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def does_good(plan: Plan) -> bool:
    return plan.benefit >= NO_EFFECT


def shows_schedule(plan: Plan) -> bool:
    """A schedule that does no good is withheld, unless it is the user's own."""
    return does_good(plan) or plan._study.method == "given"


def recommendation(plan: Plan) -> str:
    if not shows_schedule(plan):
        return tr("These actions do no good at any time, so no schedule is recommended.")
    schedule, parts = plan._study.chosen.schedule, []
    for name in dict.fromkeys(entry.action for entry in schedule):
        positions = [entry.position for entry in schedule if entry.action == name]
        parts.append(_rounds_of(plan, action_name(plan, name), positions))
    first, last_day = plan._calendar.first_day(0), plan._calendar.last_day(len(plan._calendar.numbers) - 1)
    year = str(plan._calendar.year) if plan._calendar.numbers[0] == 1 else f"{first.year}-{last_day.year}"
    if plan._study.method == "given":
        return tr("Your schedule for {year} is {rounds}.", year=year, rounds="; ".join(parts))
    return tr("The best plan for {year} is {rounds}.", year=year, rounds="; ".join(parts))


def _rounds_of(plan: Plan, action: str, positions: list[int]) -> str:
    calendar = plan._calendar
    if calendar.by_month:
        return tr(
            "{action} in {months}", action=action, months=_listed([slot_name(plan, at) for at in positions])
        )
    if len(positions) > 1:
        weeks = _listed([str(calendar.numbers[at]) for at in positions])
        return tr("{action} in weeks {weeks}", action=action, weeks=weeks)
    week = (dated_slot if len(plan._study.chosen.schedule) == 1 else slot_name)(plan, positions[0])
    return tr("{action} in {week}", action=action, week=week)


def _listed(words: list[str]) -> str:
    return tr("{some} and {last}", some=", ".join(words[:-1]), last=words[-1]) if words[:-1] else words[0]


def follow_up(plan: Plan) -> list[str]:
    """Several rounds gather their benefit over more than a year, which a bare percentage hides."""
    study, calendar = plan._study, plan._calendar
    first, last = study.chosen.schedule[0].position, study.chosen.schedule[-1].position
    if first == last or plan.objective == "relative" or not does_good(plan):
        return []
    count = last - first + calendar.slots_followed
    lines = [
        tr(
            "It is gathered over {period}, to a year after the last round, and set against one year. Over "
            "that whole time the fall is {fall}.",
            period=tr("{count} months", count=count)
            if calendar.by_month
            else tr("{count} weeks", count=count),
            fall=percent(study.fall),
        )
    ]
    if first < (low := int(study.level.argmin())) < last and study.level[[0, -1]].mean() > _IN_SEASON:
        lines.append(
            tr(
                "The plan year opens in mid-season, so these rounds fall in two different seasons. To plan "
                "a single season, open it in {slot} (--start {number}).",
                slot=slot_name(plan, low),
                number=calendar.numbers[low],
            )
        )
    return lines


def interval_text(values: Floats, unit: str = "") -> str:
    """With a `unit`, the values are differences in percentage points."""
    if not (ends := spread(values)):
        return ""
    low, high = (number(100 * end, "+.1f") if unit else percent(end) for end in ends)
    if values.size >= ENOUGH_FOR_QUANTILES:
        return tr("90% interval {low} to {high}", low=low, high=high)
    return tr("range {low} to {high}", low=low, high=high)


def with_interval(values: Floats) -> str:
    return percent(float(values.mean())) + (f" ({text})" if (text := interval_text(values)) else "")


def alternative_name(plan: Plan, name: str) -> str:
    by_rain = "rain_mm" in plan._setup.weather_columns
    return {
        "chosen": tr("your schedule") if plan._study.method == "given" else tr("this plan"),
        "best_found": tr("best found"),
        "usual_practice": tr("usual practice (wettest weeks)")
        if by_rain
        else tr("usual practice (peak season)"),
        "dry_season": tr("dry season") if by_rain else tr("low season"),
        "even_spacing": tr("even spacing"),
        "nothing": tr("doing nothing"),
    }[name]


def unseen_advantage(plan: Plan) -> str:
    study = plan._study
    if not study.unseen:
        return (
            ""
            if study.method == "given"
            else tr(
                "With one year and no fit, the plan could not be tried on anything that the search "
                "had not seen."
            )
        )
    lead, several_draws = study.unseen["usual_practice"], study.single_rounds.shape[3] > 1
    where = tr("draws") if not study.unseen_years else tr("years and draws") if several_draws else tr("years")
    text = tr(
        "On {where} that the search did not see, planning this way scores {points} percentage points "
        "against usual practice ({interval}), and is ahead in {share} of them.",
        where=where,
        points=number(100 * lead.mean(), "+.1f"),
        interval=interval_text(lead, "points") or "-",
        share=number((lead > 0).mean(), ".0%"),
    )
    if lead.mean() <= 0 or (lead > 0).mean() < 0.75:
        text += " " + tr("That is not a clear gain over usual practice.")
    # Where rain and mosquitoes peak apart, the wettest weeks are too easy to beat.
    if (closest := min(study.unseen, key=lambda name: study.unseen[name].mean())) != "usual_practice":
        text += " " + tr(
            "Against the best rule of thumb ({rule}) it scores {points}.",
            rule=alternative_name(plan, closest),
            points=number(100 * study.unseen[closest].mean(), "+.1f"),
        )
    return text


def calibration(plan: Plan) -> str:
    """How well the model did on held-out weeks, or that it is uncalibrated."""
    if not plan.fit:
        return tr("Not calibrated to this town's traps or cases.")
    from carapana.fitting.summary import doubts, held_out_skill, verdict

    return " ".join(dict.fromkeys([*doubts(plan.fit), verdict(plan.fit), *held_out_skill(plan.fit)]))


def assumed_effects() -> str:
    return tr(
        "The effect of each action is an assumption, not a measurement, and no interval here includes"
        " doubt about it."
    )


def cautions(plan: Plan) -> Iterator[str]:
    section = plan._setup.definition.file.plan
    if section and section.caution:
        yield str(section.caution)
    yield assumed_effects()
    if plan._study.dropped_draws:
        yield tr(
            "{count} draw(s) were left out, because their population dies out or never settles in some year.",
            count=plan._study.dropped_draws,
        )


def action_lines(plan: Plan) -> Iterator[str]:
    units = time_units(plan._setup.definition.file.time_unit)
    for name, action in plan._actions.items():
        facts = [
            tr("strength {value}", value=f"{number(action.strength)} {action.unit}".strip()),
            tr("coverage {value}", value=number(action.coverage, ".0%")),
        ]
        if action.duration:
            facts.append(tr("lasts {duration} {units}", duration=number(action.duration), units=units))
        if action.decay:
            facts.append(
                tr(
                    "halves in {duration} {units}",
                    duration=number(math.log(2) / action.decay, ".3g"),
                    units=units,
                )
            )
        facts.append(tr("cost {value}", value=number(action.cost, ".10g")))
        yield f"{name} ({'; '.join(facts)})" + (
            f": {str(action.about).rstrip('.')}." if str(action.about) else "."
        )


def method_lines(plan: Plan) -> Iterator[str]:
    study, request = plan._study, plan._request
    yield {
        "exhaustive": tr("Every allowed schedule was tried."),
        "beam-and-exchange": tr(
            "There are too many schedules to try them all, so a beam search with exchange moves chose"
            " this one."
        ),
        "given": tr("The schedule is yours. The best found under the same rules is shown beside it."),
    }[study.method]
    if len(plan._seasons) > 1:
        yield tr(
            "Benefits are means over {count} years of weather, each taken to repeat.",
            count=len(plan._seasons),
        )
    elif plan._setup.weather:
        yield tr("One year's weather is taken to repeat. Another year may move the best week.")
    if (draws := study.single_rounds.shape[3]) > 1:
        yield tr(
            "They are scored on {count} draws of the fit, of which the search saw {seen}.",
            count=draws,
            seen=study.search_draws,
        )
    if len(study.chosen.schedule) > 1:
        yield tr(
            "A new round of an action renews the last one and does not add to it. Different actions "
            "act together."
        )
    if request.warmer or request.wetter:
        yield tr(
            "The weather is changed by {warmer} °C and {wetter}% of rain.",
            warmer=number(request.warmer, "+g"),
            wetter=number(request.wetter, "+g"),
        )
    if request.barred:
        yield tr("Barred: {slots}.", slots=spans(set(request.barred)))
    if plan._rules.spacing > 1:
        yield tr("Least spacing between rounds: {count}.", count=plan._rules.spacing)
    if request.budget:
        yield tr(
            "The schedule costs {cost} of a budget of {budget}.",
            cost=number(plan._rules.cost(study.chosen.schedule), ".10g"),
            budget=number(request.budget, ".10g"),
        )
    if plan._changed:
        yield tr(
            "Values set: {values}.",
            values=", ".join(f"{name}={show(value)}" for name, value in plan._changed.items()),
        )
    if not plan.fit and (extremes := _set_by_the_weather(plan)):
        yield tr(
            "The model's scale is set by the extremes of all the weather given, so adding years can move "
            "the plan: {values}.",
            values=", ".join(extremes),
        )


def _set_by_the_weather(plan: Plan) -> list[str]:
    file, values = plan._setup.definition.file, plan._setup.values
    given = {*plan._changed, *(file.scenarios[values.scenario].set if values.scenario else ())}
    return [
        f"{name}={show(value)}"
        for name, value in values.parameters().items()
        if file.parameters[name].value is None and name not in given
    ]


def single_round_lines(plan: Plan, objective: str) -> Iterator[str]:
    singles, best = plan._singles(objective), plan._ranking(objective)[0]
    yield tr(
        "Best for a single round: {slot}, with {benefit}.",
        slot=slot_name(plan, best),
        benefit=with_interval(singles[best]),
    )
    if len(window := [plan._calendar.numbers[position] for position in plan._nearly_best(objective)]) > 1:
        yield tr("With at least 95% of that benefit: {slots}.", slots=spans(window))
    if objective == plan.objective and singles[best].size > 1:
        chances = plan._chances()
        likeliest = [at for at in sorted(range(len(chances)), key=lambda at: -chances[at])[:4] if chances[at]]
        yield tr(
            "Chance of being the best: {chances}.",
            chances=", ".join(f"{slot_name(plan, at)} {number(chances[at], '.0%')}" for at in likeliest),
        )
