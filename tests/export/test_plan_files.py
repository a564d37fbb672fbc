import json
import re
from datetime import date
from html.parser import HTMLParser

import pandas as pd
import pytest
from icalendar import Calendar
from support import model_from

import carapana as cp

HOSTILE = "<script>alert(1)</script><img src=x onerror=alert(1)> {{ 7*7 }}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def test_one_command_writes_the_report_the_table_and_the_calendar(cli, tmp_path):
    files = ["--report", "plan.html", "--schedule-csv", "plan.csv", "--ics", "plan.ics"]
    result = cli("plan", "--example", "curvelo", "--rounds", 2, "--plan-year", 2027, "--json", *files)
    assert json.loads(result.stdout)["dates"] == ["2027-02-14", "2027-12-26"]
    assert pd.read_csv("plan.csv").iloc[1].tolist() == [52, 202752, "2027-12-26", "2028-01-01", "control", 1]
    events = Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).walk("VEVENT")
    assert [(event.start, event.end) for event in events] == [
        (date(2027, 2, 14), date(2027, 2, 21)),
        (date(2027, 12, 26), date(2028, 1, 2)),
    ]
    page = Page(tmp_path / "plan.html")
    first_screen = page.text.partition("Compared with")[0]
    assert all(part in first_screen for part in ("weeks 7 and 52", "61.9%", "Not calibrated", "14 Feb"))
    assert "carapana plan --example curvelo --rounds 2" in page.text
    assert not page.attributes & {"src", "href"}


def test_the_report_in_portuguese(cli, tmp_path):
    assert cli("plan", "--example", "curvelo", "--report", "plano.html", "--lang", "pt").exit_code == 0
    text = Page(tmp_path / "plano.html").text
    assert all(part in text for part in ("semana 7", "31,5%", "Benefício esperado"))
    assert not re.search(r"\b(week|the|benefit)\b", text.partition("</style>")[0].partition("Como isto")[0])


def test_hostile_names_stay_text(tmp_path):
    text = cp.load_model("aedes-rain").text.replace("the paper's control (an upper bound)", HOSTILE)
    model = model_from(text.replace("blood-fed females", HOSTILE))
    plan = cp.plan(model, example="curvelo")
    cp.save_plan(plan, tmp_path / "plan.html", town=HOSTILE)
    page = Page(tmp_path / "plan.html")
    assert not page.tags & {"script", "img"}
    assert f"plan for {HOSTILE}" in page.text
    cp.save_plan(plan, tmp_path / "plan.ics")
    [event] = Calendar.from_ical((tmp_path / "plan.ics").read_bytes()).walk("VEVENT")
    assert event["summary"] == f"{HOSTILE}: week 7"


def test_a_useless_plan_has_a_report_but_no_calendar(cli, tmp_path):
    useless = ["plan", "--example", "curvelo", "--action", "control:strength=0", "--report", "plan.html"]
    result = cli(*useless, "--ics", "plan.ics")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert cli(*useless).exit_code == 0
    assert "no schedule is recommended" in Page(tmp_path / "plan.html").text


@pytest.mark.parametrize(
    ("flags", "weeks"),
    [
        (["--barred", "51-8"], [9]),
        (["--schedule", "30,3:spraying"], [3, 30]),
        (["--budget", "250", "--action", "control:cost=100"], [7, 52]),
    ],
)
def test_flags(cli, flags, weeks):
    found = json.loads(cli("plan", "--example", "curvelo", "--json", *flags).stdout)
    assert [entry["week"] for entry in found["schedule"]] == weeks


@pytest.mark.parametrize(
    "flags",
    [["--barred", "a"], ["--schedule", "7;8"], ["--action", "control:cost"], ["--report", "plan.pdf"]],
)
def test_unreadable_flags(cli, flags):
    result = cli("plan", "--example", "curvelo", *flags)
    assert result.exit_code == 2
    assert flags[0] in result.stderr or flags[1] in result.stderr
