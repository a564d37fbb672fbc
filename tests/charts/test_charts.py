import re
from xml.etree import ElementTree

import numpy as np
import pytest
from support import HOST_VECTOR, curvelo_plan, model_from, toy

import carapana as cp
from carapana.charts.render import render
from carapana.i18n import speaking

HOSTILE = "</script><img src=x onerror=alert(1)>"


def drawn(chart):
    """Every record in a chart, which must also be valid Vega-Lite."""
    return [record for records in chart.to_dict(validate=True)["datasets"].values() for record in records]


def words(chart):
    return " ".join(ElementTree.fromstring(render(chart, ".svg")).itertext())


def test_the_plan_chart_holds_the_benefits_over_the_rain():
    records, expected = drawn(cp.plan(example="curvelo").chart()), curvelo_plan()
    assert [record["weather"] for record in records if "weather" in record] == expected["rain_mm"].tolist()
    curves = [record["benefit"] for record in records if "benefit" in record and "label" not in record]
    assert curves == pytest.approx([*expected["absolute"], *expected["relative"]], abs=1e-5)


def test_the_plan_chart_speaks_portuguese():
    with speaking("pt"):
        assert "semana 14: 60,6%" in words(cp.plan(example="curvelo").chart())


def test_a_long_run_is_thinned_without_losing_its_spike():
    spike = "where(500 < t < 500.1, 100, 0) - where(500.1 < t < 500.2, 100, 0)"
    records = drawn(cp.simulate(toy({"y": 1}, [(None, "y", spike)]), until=1000, every=0.02).chart())
    assert len(records) < 1300
    assert max(record["value"] for record in records) == pytest.approx(11)


def test_an_ensemble_is_drawn_as_its_median_and_band():
    many = cp.simulate_many(
        toy({"y": 0}, [(None, "y", "k")], {"k": 1}), {"k": np.arange(101)}, until=1, every=1
    )
    last = drawn(many.chart())[-1]
    assert [last[key] for key in ("low", "value", "high")] == pytest.approx([5, 50, 95])


def test_a_hostile_name_stays_text():
    run = cp.simulate(model_from(HOST_VECTOR.replace("host-vector", HOSTILE)), until=1)
    assert HOSTILE in words(run.chart())
    page = render(run.chart(), ".html").decode()
    assert "<img src=x" not in page + run._repr_html_()
    assert not re.search(r"<(script|link)[^>]* (src|href)=", page)
