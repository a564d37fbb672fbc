"""A plan as one offline page, and as the other files that go with it."""

import platform
from datetime import timedelta
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

from carapana.errors import CarapanaError
from carapana.export.page import page
from carapana.export.schedule import schedule_csv, schedule_ics
from carapana.files import StrPath, write_whole
from carapana.i18n import day, percent, tr
from carapana.planning import wording
from carapana.planning.pictures import plan_chart
from carapana.planning.result import Plan
from carapana.planning.summary import comparison_rows


def save_plan(plan: Plan, path: StrPath, *, town: str | None = None) -> None:
    """Write the report (.html), or the schedule as a table (.csv) or a calendar (.ics)."""
    makers = {
        ".html": lambda: report_html(plan, town),
        ".csv": lambda: schedule_csv(plan),
        ".ics": lambda: schedule_ics(plan),
    }
    if (suffix := Path(path).suffix.lower()) not in makers:
        raise CarapanaError(tr("the name must end with {suffix}", suffix=", ".join(makers)), place=str(path))
    write_whole({Path(path): [makers[suffix]()]})


def report_html(plan: Plan, town: str | None = None, command: str | None = None) -> bytes:
    title = tr("Mosquito control plan for {town}", town=town) if town else tr("Mosquito control plan")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "llvmlite", "emcee"))
    weather, fit = plan._setup.weather, plan.fit
    content = {
        **headline(plan),
        "comparison": comparison_rows(plan),
        "objectives": [
            (
                wording.objective_name(name),
                wording.meaning(plan, name),
                [wording.leaning(name), *wording.single_round_lines(plan, name)],
            )
            for name in plan._study.objectives
        ],
        "charts": {
            which: plan_chart(plan, which, titled=False) for which in ("comparison", "budget", "weeks")
        },
        "assumptions": [*wording.cautions(plan), *wording.method_lines(plan)],
        "actions": list(wording.action_lines(plan)),
        "notes": list(
            dict.fromkeys([*(weather.notes if weather else ()), *(fit._record.notes if fit else ())])
        ),
        "citation": plan._setup.definition.file.citation,
        "command": command or _call(plan),
        "versions": f"Python {platform.python_version()}, {libraries}",
        "fit": _fit_section(plan),
    }
    words = {
        "compared": tr("Compared with other ways"),
        "timing": tr("When a round does most good"),
        "skill": tr("How well the model fits"),
        "assumptions": tr("Assumptions"),
        "actions": tr("Actions"),
        "data": tr("Data"),
        "made": tr("How this was made"),
    }
    return page("plan.html", title=title, words=words, **content).encode()


def headline(plan: Plan) -> dict[str, Any]:
    """The report's first screen, as plain data."""
    chosen, fit = plan._study.chosen, plan.fit
    is_shown = wording.shows_schedule(plan)
    return {
        "heading": wording.heading(plan),
        "recommendation": wording.recommendation(plan),
        "benefit_title": tr("Expected benefit"),
        "benefit": percent(plan.benefit),
        "interval": wording.interval_text(chosen.benefits[plan._goal])
        or tr("no interval: one year and no fit"),
        "meaning": wording.meaning(plan, plan.objective),
        "follow_up": " ".join(wording.follow_up(plan)),
        "advantage": wording.unseen_advantage(plan),
        "trust_title": tr("How far to trust this"),
        "trust": wording.calibration(plan),
        "trust_level": "weak"
        if not fit or fit.verdict == "not_validated"
        else "fair"
        if fit.verdict == "beats_baseline" and fit.converged
        else "bad",
        "caution": wording.assumed_effects(),
        "rounds": [
            (wording.dated_slot(plan, at), wording.action_name(plan, name))
            for at, name in chosen.schedule
            if is_shown
        ],
        "months": _months(plan, {entry.position for entry in chosen.schedule if is_shown}),
        "key": {
            "round": tr("a round starts"),
            "near": tr("nearly the best for a single round"),
            "barred": tr("barred"),
        },
        "calendar_title": tr("Calendar")
        if plan._calendar.by_month
        else tr("Calendar: epidemiological weeks and their first days"),
    }


def _months(plan: Plan, chosen: set[int]) -> list[dict[str, Any]]:
    calendar, near = plan._calendar, plan._nearly_best(plan.objective)

    def cell(position: int) -> dict[str, Any]:
        kind = (
            "round"
            if position in chosen
            else "near"
            if position in near
            else ""
            if position in plan._rules.positions
            else "barred"
        )
        return {
            "number": calendar.numbers[position],
            "day": day(calendar.first_day(position), "d MMM"),
            "kind": kind,
        }

    by_month = groupby(
        range(len(calendar.numbers)), lambda at: day(calendar.first_day(at) + timedelta(days=3), "MMM yy")
    )
    return [{"name": name, "cells": list(map(cell, positions))} for name, positions in by_month]


def _fit_section(plan: Plan) -> dict[str, Any] | None:
    if not (fit := plan.fit):
        return None
    from carapana.fitting import summary

    return {
        "chart": fit.chart("data"),
        "lines": list(summary.what_was_fitted(fit)),
        "tables": [
            *(summary.score_rows(series) for series in fit._record.series if series.scores),
            summary.parameter_rows(fit),
        ],
        "remarks": list(summary.remarks(fit)),
        "fingerprint": tr("Fingerprint of the data: {value}", value=fit._record.fingerprint[:16]),
    }


def _call(plan: Plan) -> str:
    """For a plan made in Python, the settings that it was given."""
    settings = plan._request.model_dump(exclude_defaults=True)
    listed = [
        repr(plan._setup.definition.file.name),
        "...",
        *(f"{name}={value!r}" for name, value in settings.items()),
    ]
    return f"carapana.plan({', '.join(listed)})"
