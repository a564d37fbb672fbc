"""Colours, type and number formats that every chart shares."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import altair as alt
from babel.dates import get_day_names, get_month_names

from carapana.i18n import language

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE, PINK, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = [BLUE, VERMILION, GREEN, ORANGE, PINK, SKY, "#000000"]
INK, FAINT_INK, GRID = "#222222", "#555555", "#E8E8E8"

# Plain digits for everyday sizes, and an exponent only for the extremes.
NUMBER_LABELS = (
    "datum.value == 0 ? '0' : "
    "format(datum.value, abs(datum.value) < 1e-4 || abs(datum.value) >= 1e8 ? '.6~e' : ',.8~r')"
)


def rows(records: Iterable[Mapping[str, Any]]) -> Any:
    """Inline data, which Altair's limit on the rows of a DataFrame does not apply to."""
    return {"values": list(records)}


def themed(chart: alt.TopLevelMixin, title: str, subtitle: Sequence[str] = ()) -> alt.TopLevelMixin:
    heading = alt.Title(title, subtitle=[line for line in subtitle if line] or alt.Undefined)
    config: dict[str, Any] = {
        "background": "white",
        "padding": 16,
        "view": {"stroke": None},
        "range": {"category": PALETTE},
        "title": {
            "anchor": "start",
            "color": INK,
            "fontSize": 16,
            "offset": 14,
            "subtitleColor": FAINT_INK,
            "subtitleFontSize": 12,
            "subtitlePadding": 6,
        },
        "axis": {
            "gridColor": GRID,
            "labelColor": FAINT_INK,
            "labelFontSize": 11,
            "titleColor": FAINT_INK,
            "titleFontSize": 12,
            "titleFontWeight": "normal",
        },
        "header": {"labelColor": INK, "labelFontSize": 12, "labelFontWeight": "bold"},
        "legend": {"orient": "top", "labelFontSize": 12, "labelLimit": 600},
    }
    if language() == "pt":
        config["locale"] = _portuguese_locale()
    finished: alt.TopLevelMixin = chart.properties(title=heading).configure(**config)
    return finished


def _portuguese_locale() -> dict[str, Any]:
    days = {
        width: [get_day_names(width, locale="pt_BR")[i] for i in (6, *range(6))]
        for width in ("wide", "abbreviated")
    }
    months = {
        width: [get_month_names(width, locale="pt_BR")[i] for i in range(1, 13)]
        for width in ("wide", "abbreviated")
    }
    return {
        "number": {"decimal": ",", "thousands": ".", "grouping": [3], "currency": ["R$", ""]},
        "time": {
            "dateTime": "%d/%m/%Y %X",
            "date": "%d/%m/%Y",
            "time": "%H:%M:%S",
            "periods": ["AM", "PM"],
            "days": days["wide"],
            "shortDays": days["abbreviated"],
            "months": months["wide"],
            "shortMonths": months["abbreviated"],
        },
    }
