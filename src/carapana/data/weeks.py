"""Brazil's epidemiological weeks: Sunday to Saturday, never ISO."""

from datetime import date, timedelta

from epiweeks import Week, Year

WEEK = timedelta(days=7)


def epiweek(week_start: date) -> int:
    """The week, written as 202553, that holds most of the seven days from this date."""
    week = Week.fromdate(week_start + timedelta(days=3))
    return week.year * 100 + week.week


def weeks_in(year: int) -> int:
    return Year(year).totalweeks()


def week_start(year: int, week: int) -> date:
    return Week(year, week).startdate()
