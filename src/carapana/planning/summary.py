"""A plan as plain text."""

from carapana.i18n import aligned, percent, tr
from carapana.planning import wording
from carapana.planning.result import Plan

_SLOTS_LISTED = 5


def summary(plan: Plan) -> str:
    """Paragraphs of unwrapped lines."""
    parts = [wording.heading(plan), "\n".join(_headline(plan))]
    if wording.shows_schedule(plan):
        parts += [
            aligned(comparison_rows(plan)),
            wording.unseen_advantage(plan),
            *_objectives(plan),
            _ranking(plan),
        ]
    lines = [*wording.cautions(plan), *wording.action_lines(plan), *wording.method_lines(plan)]
    parts.append("\n- ".join([tr("How far to trust this"), *lines]))
    return "\n\n".join(filter(None, parts))


def _headline(plan: Plan) -> list[str]:
    lines, chosen = [wording.recommendation(plan)], plan._study.chosen
    if len(chosen.schedule) > 1:
        lines += [
            f"  {wording.dated_slot(plan, at)}: {wording.action_name(plan, name)}"
            for at, name in chosen.schedule
        ]
    benefit = wording.with_interval(chosen.benefits[plan._goal])
    return [
        *lines,
        tr(
            "Expected benefit: {benefit}, by the {objective} objective.",
            benefit=benefit,
            objective=wording.objective_name(plan.objective),
        ),
        *wording.follow_up(plan),
        wording.calibration(plan),
    ]


def comparison_rows(plan: Plan) -> list[tuple[str, ...]]:
    study = plan._study
    slots = tr("months") if plan._calendar.by_month else tr("weeks")
    rows = [("", slots, *map(wording.objective_name, study.objectives))]
    for name, scored in {"chosen": study.chosen, **study.alternatives}.items():
        slots = wording.spans(plan._calendar.numbers[entry.position] for entry in scored.schedule)
        rows.append(
            (wording.alternative_name(plan, name), slots, *map(percent, scored.benefits.mean(axis=(1, 2))))
        )
    return [*rows, (wording.alternative_name(plan, "nothing"), "-", *[percent(0)] * len(study.objectives))]


def _objectives(plan: Plan) -> list[str]:
    objectives = plan._study.objectives
    action = wording.action_name(plan, next(iter(plan._actions)))
    if len({plan._ranking(name)[0] for name in objectives}) == 1:
        opening = tr("For one round of {action}, the objectives agree.", action=action)
    else:
        opening = tr(
            "For one round of {action}, the objectives disagree, so choose the one that matches your "
            "aim (--objective).",
            action=action,
        )
    return [opening] + [
        "\n  ".join(
            [
                f"{_with_flag_value(name)}: {wording.meaning(plan, name)}",
                wording.leaning(name),
                *wording.single_round_lines(plan, name),
            ]
        )
        for name in objectives
    ]


def _with_flag_value(objective: str) -> str:
    name = wording.objective_name(objective)
    return name if name == objective else f"{name} ({objective})"


def _ranking(plan: Plan) -> str:
    objectives, count = plan._study.objectives, len(plan._rules.positions)

    def cell(objective: str, rank: int) -> str:
        position = plan._ranking(objective)[rank]
        return f"{wording.slot_name(plan, position)} {percent(plan._singles(objective)[position].mean()):>6}"

    ranks = sorted({*range(min(_SLOTS_LISTED, count)), count - 1})
    return aligned(
        [
            (tr("rank"), *map(wording.objective_name, objectives)),
            *((str(rank + 1), *(cell(name, rank) for name in objectives)) for rank in ranks),
        ]
    )
