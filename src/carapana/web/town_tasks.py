"""Reading, fitting and planning for a town, as tasks for a worker."""

from contextlib import chdir, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from carapana.data.reader import read_groups, read_observed, read_weather
from carapana.data.reading import Ambiguity, Reading
from carapana.data.series import Series
from carapana.errors import CarapanaError, collecting
from carapana.export import plan_report, schedule
from carapana.fitting import summary
from carapana.fitting.checked import checked_fit
from carapana.fitting.fit import model_for
from carapana.fitting.record import Record
from carapana.fitting.result import Fit
from carapana.i18n import language
from carapana.library import DEFAULT_PLAN_MODEL, find_example
from carapana.planning import planner, wording
from carapana.planning.pictures import plan_chart
from carapana.planning.summary import comparison_rows
from carapana.planning.wording import spans
from carapana.web.asking import DataChoices, FitChoices, PlanChoices
from carapana.web.commands import assignments, command
from carapana.web.rendering import html
from carapana.web.words import choices_of


@dataclass(frozen=True)
class Inputs:
    """The names are of files in `folder`."""

    folder: Path
    weather: list[str]
    observed: list[str]
    choices: DataChoices

    def read(self) -> tuple[Series | None, Series | None]:
        reading = self.choices.reading
        with chdir(self.folder):  # so that messages and reports name the files as the user does
            asked = Reading(**reading.model_dump() | {"column": tuple(reading.column)})
            weather, observed = read_groups([self.weather, self.observed], asked)
        return weather, observed

    def plan_command(self, fitting: FitChoices | None, **flags: Any) -> str:
        given = {"example": self.choices.example, "weather": self.weather, "observed": self.observed}
        given |= self.choices.reading.model_dump()
        if fitting:
            given |= fitting.model_dump(exclude={"population"}) | {"set": fitting.params}
        return command("plan", self.choices.model, **given, **flags, lang=language())


@dataclass(frozen=True)
class Seen:
    """What the files hold. There is a `model` only when there is enough to go on with."""

    html: str
    model: str | None = None
    has_observations: bool = False


@dataclass(frozen=True)
class Fitted:
    record: bytes
    choices: FitChoices
    warnings: list[str]


@dataclass(frozen=True)
class Planned:
    html: str
    language: str
    downloads: dict[str, bytes]


def look(inputs: Inputs) -> Seen:
    choices, lines = inputs.choices, []
    if choices.example:
        example = find_example(choices.example)
        observed_names = [example.observed.name] if example.observed else []
        inputs = Inputs(example.weather.parent, [example.weather.name], observed_names, choices)
    else:
        flags = choices.reading.model_dump()
        lines = [command("data", *names, **flags) for names in (inputs.weather, inputs.observed) if names]
    try:
        with collecting():  # each series keeps its own warnings
            weather, observed = inputs.read()
            counts = read_observed(observed) if observed else []
            if weather:
                read_weather(weather, ["rain_mm"])
    except Ambiguity as question:
        offered = choices_of(question.option, question.choices)
        return Seen(html("town_question.html", question=question, choices=offered))
    except CarapanaError as error:
        return Seen(html("town_question.html", question=None, error=str(error)))
    found = [series for series in (weather, observed) if series]
    if len(found) > 1 and (choices.reading.place or choices.reading.column):
        lines = [inputs.plan_command(None)]  # `data` refuses a place or column that is in the other file
    model = choices.model or (model_for(counts, weather) if counts else DEFAULT_PLAN_MODEL)
    return Seen(
        html("town_series.html", found=found, commands=lines), model if weather else None, bool(counts)
    )


def fit(inputs: Inputs, choices: FitChoices) -> Fitted:
    """As `plan` does when it is given observations."""
    options: dict[str, Any] = {
        "scenario": None,
        "params": choices.params,
        "init": {},
        "seed": 0,
        "steps": choices.steps,
    }
    with collecting():
        weather, observed = inputs.read()
    with collecting() as warnings:
        model, example = inputs.choices.model, inputs.choices.example
        result = checked_fit(
            model, observed, weather, example, choices.train_until, lambda setup: None, **options
        )
    return Fitted(result._json(), choices, list(dict.fromkeys(warnings)))


def show_fit(inputs: Inputs, fitted: Fitted) -> str:
    result = _restored(fitted)
    return html(
        "town_fit.html",
        fit=result,
        summary=summary,
        warnings=fitted.warnings,
        command=inputs.plan_command(fitted.choices, save_fit="fit.json"),
    )


def plan(inputs: Inputs, fitted: Fitted | None, choices: PlanChoices) -> Planned:
    settings, example = choices.model_dump(exclude={"town"}), inputs.choices.example
    if fitted:
        given: dict[str, Any] = {"fit": _restored(fitted)}
    else:
        with collecting():
            given = {"model": inputs.choices.model, "weather": inputs.read()[0], "example": example}
    with collecting() as warnings:
        result = planner.plan(**given, **settings)
        line = inputs.plan_command(
            fitted.choices if fitted else None, **_plan_flags(choices), report="report.html"
        )
        town = choices.town or (find_example(example).town if example else None)
        downloads = {"report.html": plan_report.report_html(result, town, line)}
    with suppress(CarapanaError):  # actions that do no good have no schedule
        downloads |= {
            "schedule.csv": schedule.schedule_csv(result),
            "schedule.ics": schedule.schedule_ics(result),
        }
    content = {
        "comparison": comparison_rows(result),
        "weeks_chart": plan_chart(result, "weeks", titled=False),
        "assumptions": [
            *wording.cautions(result),
            *wording.action_lines(result),
            *wording.method_lines(result),
        ],
        "warnings": list(dict.fromkeys(warnings)),
        "command": line,
    }
    return Planned(html("town_plan.html", **plan_report.headline(result), **content), language(), downloads)


def _plan_flags(choices: PlanChoices) -> dict[str, Any]:
    return choices.model_dump(exclude={"actions", "barred", "year"}) | {
        "action": [
            f"{name}:{','.join(assignments(changes))}".rstrip(":")
            for name, changes in choices.actions.items()
        ],
        "barred": spans(set(choices.barred)).replace(" ", "") or None,
        "plan_year": choices.year,
    }


def _restored(fitted: Fitted) -> Fit:
    return Fit(Record.model_validate_json(fitted.record))
