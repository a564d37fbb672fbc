"""All the towns together: summary.csv and the index page."""

import csv
import io
import re
from collections import Counter
from typing import Any

from carapana.data.words import plain
from carapana.export.page import page
from carapana.i18n import percent, tr
from carapana.planning.wording import assumed_effects
from carapana.towns.listing import Town
from carapana.towns.outcome import FIT, Findings, Outcome, link, one_line
from carapana.towns.result import Batch, standing

# A Brazilian spreadsheet splits at semicolons, so what follows one begins a cell too.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


def summary_csv(result: Batch) -> bytes:
    text, rows = io.StringIO(), result._rows()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue().encode()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, bool):
        return str(value).lower()
    text = " ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
    return _FORMULA.sub(r"\1'", text)


def index_html(result: Batch) -> bytes:
    findings, names = result._findings(), Counter(plain(town.name) for town, _ in result._towns)
    by_name = sorted(result._towns, key=lambda row: (plain(row[0].name), row[0].id))
    rows = [_row(town, outcome, names[plain(town.name)] > 1) for town, outcome in by_name]
    unfinished = any(outcome is None for _, outcome in result._towns)
    words = {
        "town": tr("Town"),
        "trust": tr("How far to trust this"),
        "rounds": tr("Rounds"),
        "benefit": tr("Expected benefit"),
        "failed": tr("Towns that failed"),
        "towns": tr("Towns"),
        "reason": tr("Reason"),
        "fit": tr("saved fit"),
        "none": tr("none does any good"),
        "shares": tr("A benefit is a share of the town's own total, so it does not rank towns by need."),
        "unfinished": tr(
            "This batch has not finished. If it has stopped, run the same command to resume it."
        ),
    }
    return page(
        "batch.html",
        title=tr("Mosquito control plans"),
        words=words,
        headline=result._headline(),
        tally=result._tally(),
        unfinished=unfinished,
        chart=result.chart() if not unfinished and any(one.weeks for one in findings) else None,
        cautions=[
            *sorted({f"{one.model}: {one.caution}" for one in findings if one.caution}),
            assumed_effects(),
        ],
        meanings=sorted({f"{one.objective}: {one.meaning}." for one in findings}),
        failures=[row for row in rows if row["level"] == "failed"],
        rows=[row for row in rows if row["level"] != "failed"],
    ).encode()


def _row(town: Town, outcome: Outcome, has_namesake: bool) -> dict[str, Any]:
    level, words = standing(outcome)
    files = ", ".join(filter(None, [town.place, *town.weather, *town.observed, *town.column]))
    row = {
        "name": town.name or "-",
        "which": one_line(files) if has_namesake else "",
        "level": level,
        "standing": words,
    }
    if not isinstance(outcome, Findings):
        return row | {"reason": outcome, "found": None}
    count = len(outcome.warnings)
    return row | {
        "found": outcome,
        "report": link(town),
        "fit": None if outcome.verdict == "uncalibrated" else link(town, FIT),
        "benefit": percent(outcome.benefit),
        "more": tr("{count} warning(s)", count=count) if count else tr("details"),
    }
