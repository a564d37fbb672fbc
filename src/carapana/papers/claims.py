"""A paper's claim beside what is computed, and the rules that give the verdict."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from carapana.engine.results import Run
from carapana.i18n import number, tr
from carapana.model.model import time_units
from carapana.model.values import Floats

if TYPE_CHECKING:
    import altair as alt

ROUGHLY = 0.1  # the tolerance, as a share, of a number that a paper reads off a figure or calls approximate


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    CORRECTED = "reproduced after a stated correction"
    DIRECTION = "direction only"
    NOT_REPRODUCED = "not reproduced"

    @property
    def words(self) -> str:
        return {
            Verdict.REPRODUCED: tr("reproduced"),
            Verdict.CORRECTED: tr("reproduced after a stated correction"),
            Verdict.DIRECTION: tr("direction only"),
            Verdict.NOT_REPRODUCED: tr("not reproduced"),
        }[self]


@dataclass(frozen=True)
class Claim:
    key: str
    claim: str
    paper: float | str
    computed: float | str
    tolerance: float | str  # the largest difference allowed, or the test in words
    verdict: Verdict
    unit: str
    note: str
    scenario: str = ""  # the one that shows it, if that is neither the key nor the model's first

    def shown(self, value: float | str) -> str:
        if isinstance(value, str):
            return value
        return number(value, ".5g") + (self.unit if self.unit == "%" else f" {self.unit}".rstrip())

    @property
    def test(self) -> str:
        return self.tolerance if isinstance(self.tolerance, str) else "± " + self.shown(self.tolerance)


class Figure(NamedTuple):
    caption: str
    draw: "Callable[[], alt.TopLevelMixin] | None"  # None if it cannot be redrawn


class Paper(Protocol):
    def claims(self) -> Iterator[Claim]: ...

    def figures(self) -> Iterator[Figure]: ...

    def remarks(self) -> list[str]: ...


def judged(
    key: str,
    claim: str,
    paper: float | str,
    computed: Any,
    tolerance: float | str,
    holds: Any,
    *,
    correction: str = "",
    direction: Any = False,
    unit: str = "",
    note: str = "",
    scenario: str = "",
) -> Claim:
    """`correction` states what was changed to compute it. `direction` is whether a weaker claim holds."""
    if holds:
        verdict = Verdict.CORRECTED if correction else Verdict.REPRODUCED
    else:
        verdict = Verdict.DIRECTION if direction else Verdict.NOT_REPRODUCED
    value = computed if isinstance(computed, str) else float(computed)
    return Claim(key, claim, paper, value, tolerance, verdict, unit, f"{correction} {note}".strip(), scenario)


def near(key: str, claim: str, paper: float, computed: Any, tolerance: float, **options: Any) -> Claim:
    return judged(key, claim, paper, computed, tolerance, abs(computed - paper) <= tolerance, **options)


def identity(key: str, claim: str, paper: str, difference: Any, computed: str = "", **options: Any) -> Claim:
    """A formula of the paper's, given by its difference from the one derived from the model file."""
    import sympy

    same = sympy.cancel(sympy.together(difference)) == 0
    computed = (computed or tr("the same")) if same else tr("different")
    return judged(key, claim, paper, computed, tr("equal as formulas"), same, **options)


def curve_of(run: Run, name: str) -> Floats:
    return run.observed[name] if name in run.observed else run.values[:, run.states.index(name)]


def run_figure(caption: str, run: Run, names: Sequence[str]) -> Figure:
    def draw() -> "alt.TopLevelMixin":
        from carapana.charts.curves import Curve, curves_chart

        file = run._setup.definition.file
        described = {**file.observables, **file.states}
        return curves_chart(
            [Curve(f"{name}: {described[name].about}", run.times, curve_of(run, name)) for name in names],
            x_title=time_units(file.time_unit),
            y_title="",
            title=run._title(),
            height=220,
        )

    return Figure(caption, draw)
