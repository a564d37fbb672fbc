"""A plan's rounds as a table and as calendar events."""

import csv
import hashlib
import io
from datetime import UTC, datetime, timedelta

from icalendar import Calendar, Event

from carapana._version import __version__
from carapana.data.weeks import epiweek
from carapana.errors import CarapanaError
from carapana.i18n import tr
from carapana.planning import wording
from carapana.planning.result import Plan
from carapana.planning.rules import Schedule


def _rounds(plan: Plan) -> Schedule:
    if not wording.shows_schedule(plan):
        raise CarapanaError(wording.recommendation(plan), mend=tr("There is no schedule to save."))
    return plan._study.chosen.schedule


def schedule_csv(plan: Plan) -> bytes:
    """Action names begin with a letter, so no cell can be a formula."""
    text, calendar = io.StringIO(), plan._calendar
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["week", "epiweek", "start", "end", "action", "cost"])
    for position, action in _rounds(plan):
        first = calendar.first_day(position)
        week = epiweek(first - timedelta(days=3))
        writer.writerow(
            [
                week % 100,
                week,
                first,
                calendar.last_day(position),
                action,
                f"{plan._rules.costs[action]:.10g}",
            ]
        )
    return text.getvalue().encode()


def schedule_ics(plan: Plan) -> bytes:
    """All-day events, each over the week or month in which its round starts."""
    calendar, heading = Calendar(), wording.heading(plan)
    calendar.add("prodid", f"-//Carapana//{__version__}//EN")
    calendar.add("version", "2.0")
    for position, action in _rounds(plan):
        first, event = plan._calendar.first_day(position), Event()
        # The same plan imported twice updates its events and does not double them.
        event.add(
            "uid", hashlib.sha256(f"{first} {action} {heading}".encode()).hexdigest()[:32] + "@carapana"
        )
        event.add("dtstamp", datetime.combine(plan._calendar.first_day(0), datetime.min.time(), UTC))
        event.add("dtstart", first)
        event.add("dtend", plan._calendar.last_day(position) + timedelta(days=1))
        event.add("summary", f"{wording.action_name(plan, action)}: {wording.slot_name(plan, position)}")
        event.add(
            "description", "\n".join([heading, wording.recommendation(plan), wording.calibration(plan)])
        )
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    return bytes(calendar.to_ical())
