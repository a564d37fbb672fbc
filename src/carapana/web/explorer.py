"""The parts of the explorer's page. Each is a task for a worker, from settings to plain data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from carapana.analysis.analyse import analyse
from carapana.analysis.pictures import state_pair
from carapana.analysis.summary import figure, stability_word
from carapana.engine.results import Run
from carapana.engine.simulate import simulate
from carapana.errors import CarapanaError, collecting
from carapana.i18n import number, tr
from carapana.library import EXAMPLES, load_model
from carapana.model.checks import read_definition
from carapana.model.description import diagram
from carapana.model.model import Definition, Model, time_units
from carapana.model.source import Source
from carapana.web import mathml
from carapana.web.asking import Exploring, plain_name
from carapana.web.catalogue import built_in
from carapana.web.commands import command
from carapana.web.panels import live_panels
from carapana.web.rendering import html
from carapana.web.sliders import named_values, sliders

MOST_POINTS = 50_000
_FEWEST_INTERVALS = 200

Answer = dict[str, Any]


@dataclass(frozen=True)
class _Explored:
    asked: Exploring
    model: Model
    name: str  # as the command line takes it

    @property
    def definition(self) -> Definition:
        return self.model._definition

    @property
    def example(self) -> str | None:
        if not self.definition.file.weather:
            return None
        return (
            self.asked.example
            or self.definition.scenario(self.asked.scenario)[1].example
            or next(iter(EXAMPLES))
        )

    @property
    def inputs(self) -> dict[str, Any]:
        return self.asked.model_dump(include={"scenario", "params", "init"}) | {"example": self.example}

    @property
    def observed(self) -> list[str]:
        """The observables that are stocks, and not just a state by another name."""
        file = self.definition.file
        return [
            name
            for name, entry in file.observables.items()
            if entry.value is not None and not {name, entry.value} & {*file.states, "date"}
        ]

    @property
    def labels(self) -> dict[str, str]:
        file = self.definition.file
        shown = {**{name: file.observables[name] for name in self.observed}, **file.states}
        return {name: f"{name}: {entry.about}" if str(entry.about) else name for name, entry in shown.items()}

    def command(self, verb: str, **flags: object) -> str:
        asked = self.asked
        common = {
            "scenario": asked.scenario,
            "example": self.example,
            "set": asked.params,
            "init": asked.init,
        }
        return command(verb, self.name, **common, **flags)

    def span(self) -> dict[str, Any]:
        """`until` and `every`, where the model's own would not do."""
        file, until, every = self.definition.file, self.asked.until, None
        own_until, own_every = (file.run.until, file.run.every) if file.run else (None, None)
        if until is None and own_until is None and not file.weather:
            until = round(365 / self.definition.days_per_unit)
        if until and until > 0 and until / _FEWEST_INTERVALS < (own_every or 0):
            every = float(f"{until / _FEWEST_INTERVALS:.3g}")
        # The examples' weather lasts under ten years.
        length = until or own_until or 3650 / self.definition.days_per_unit
        step = (
            every
            or own_every
            or (7 / self.definition.days_per_unit if file.weather else length / _FEWEST_INTERVALS)
        )
        if length > 0 and length / step * len(self.labels) > MOST_POINTS:
            raise CarapanaError(
                tr("this run has more than the {limit} points that the app draws", limit=MOST_POINTS),
                mend=tr("Shorten it, or raise every under [run] in the model file."),
            )
        return {"until": until, "every": every}

    def run(self) -> Run:
        return simulate(self.model, **self.inputs, **self.span(), observe=self.observed)


def answer(part: str, asked: Exploring) -> Answer:
    if asked.text is None:
        explored = _Explored(asked, load_model(built_in(asked.model)), asked.model)
    else:
        name = plain_name(asked.model)
        explored = _Explored(asked, _own_model(name, asked.text), name)
    with collecting() as warnings:
        found = PARTS[part](explored)
    return found | {"warnings": list(dict.fromkeys(warnings))}


@lru_cache(maxsize=32)
def _own_model(name: str, text: str) -> Model:
    return Model(read_definition(Source(name, text)))


def _controls(explored: _Explored) -> Answer:
    definition, file = explored.definition, explored.definition.file
    scenario, units = definition.scenario(explored.asked.scenario)[0], time_units(file.time_unit)
    content = {"file": file, "scenario": scenario, "example": explored.example, "units": units}
    chart = live_panels(list(explored.labels.values()), None if file.weather else units)
    return {
        "pickers": html("explore_pickers.html", examples=EXAMPLES, **content),
        "sliders": html("explore_sliders.html", sliders=list(sliders(definition, scenario)), **content),
        "chart": chart.to_dict(validate=False),
        "text": definition.source.text,
        "states": list(file.states),
    }


def _curves(explored: _Explored) -> Answer:
    run = explored.run()
    times, curves, weather = run.times, run._curves(), run._setup.weather
    if weather:
        opening = np.datetime64(weather.first_day, "ms").astype(np.int64)
        times = opening + times * explored.definition.days_per_unit * 86_400_000
    changes = explored.asked.params | {f"{name}(0)": value for name, value in explored.asked.init.items()}
    return {
        "label": "; ".join(
            [
                run._title(),
                *([weather.source] if weather else []),
                *(f"{name} = {number(value, '.12g')}" for name, value in changes.items()),
            ]
        ),
        "times": times.tolist(),
        "curves": [
            [value if value - value == 0 else None for value in curves[name].tolist()]
            for name in explored.labels
        ],
        "values": {
            "params": dict(named_values(run.parameters)),
            "init": dict(zip(run.states, run.values[0].tolist(), strict=True)),
            "until": float(run.times[-1]),
        },
        "command": explored.command("run", **explored.span(), observe=explored.observed, out="run.csv"),
    }


def _table(explored: _Explored) -> Answer:
    return {"csv": explored.run().table.to_csv(index=False, float_format="%.12g", lineterminator="\n")}


def _analysis(explored: _Explored) -> Answer:
    analysis = analyse(explored.model, **explored.inputs)
    content = {
        "analysis": analysis,
        "equilibria": analysis.equilibria,
        "periodic": bool(analysis._baseline.regime.period),
        "figure": figure,
        "stability_word": stability_word,
    }
    return {
        "r0": None if analysis.r0 is None else f"R0 = {figure(analysis.r0)}",
        "headline": html("explore_r0.html", **content),
        "html": html(
            "explore_equilibria.html",
            notes=analysis._notes(formulas=False),
            command=explored.command("analyse"),
            **content,
        ),
    }


def _phase_plane(explored: _Explored) -> Answer:
    analysis, states = analyse(explored.model, **explored.inputs), explored.model.states
    # Both are named, or a seasonal model would draw its R0 instead.
    x, y = (states[i] for i in state_pair(analysis._baseline, explored.asked.x, explored.asked.y))
    line = explored.command("analyse", x=x, y=y, plot="phase.png")
    return {
        "html": html(
            "explore_picture.html", picture=analysis.chart(x, y), label=tr("Phase plane"), command=line
        ),
        "x": x,
        "y": y,
    }


def _diagram(explored: _Explored) -> Answer:
    line = command("models", explored.name, plot="diagram.png")
    return {
        "html": html(
            "explore_picture.html",
            picture=diagram(explored.definition),
            label=tr("Flow diagram"),
            command=line,
        )
    }


def _equations(explored: _Explored) -> Answer:
    definition, file = explored.definition, explored.definition.file

    def meanings() -> Iterator[tuple[str, str]]:
        for entries in (file.states, file.weather, file.parameters, file.define):
            yield from ((mathml.symbol(name), str(entry.about)) for name, entry in entries.items())
        for name, action in file.actions.items():
            yield mathml.symbol(name), tr("an action, which is 0 here: {name}", name=action.label or name)

    content = {
        "rates": list(mathml.rates(definition)),
        "definitions": list(mathml.definitions(definition)),
        "meanings": [(symbol, about) for symbol, about in meanings() if about],
        "units": time_units(file.time_unit),
        "command": command("models", explored.name),
    }
    return {"html": html("explore_equations.html", file=file, **content)}


PARTS: dict[str, Callable[[_Explored], Answer]] = {
    "controls": _controls,
    "curves": _curves,
    "table": _table,
    "analysis": _analysis,
    "phase": _phase_plane,
    "diagram": _diagram,
    "equations": _equations,
}
