"""What `batch` returns."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carapana.charts.display import Displayable
from carapana.errors import shorten
from carapana.i18n import tr
from carapana.towns.listing import Town
from carapana.towns.outcome import Findings, Outcome, summary_row

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

_FAILURES_LISTED = 5
_NUMBERS = {"year": "Int64", "converged": "boolean"} | dict.fromkeys(
    ("benefit", "benefit_low", "benefit_high"), "float"
)


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Displayable):
    """A row for each town, in the list's order. `reused` counts those kept from an earlier run."""

    _folder: Path
    _towns: tuple[tuple[Town, Outcome], ...]
    reused: int

    @property
    def failed(self) -> int:
        """How many towns failed."""
        return sum(isinstance(outcome, str) for _, outcome in self._towns)

    @property
    def table(self) -> "pd.DataFrame":
        """The columns of summary.csv, with lists for `weeks`, `actions` and `warnings`."""
        import pandas as pd

        return pd.DataFrame(self._rows()).astype(_NUMBERS)

    def to_dict(self) -> dict[str, Any]:
        """Everything, as `carapana batch --json` prints it."""
        return {"failed": self.failed, "reused": self.reused, "towns": self._rows()}

    def chart(self) -> "alt.TopLevelMixin":
        """How many rounds start in each week, by how far their plans can be trusted."""
        from carapana.charts.towns import rounds_chart

        return rounds_chart(Counter((week, one.level) for one in self._findings() for week in one.weeks))

    def _rows(self) -> list[dict[str, Any]]:
        return [summary_row(town, outcome) for town, outcome in self._towns]

    def _findings(self) -> list[Findings]:
        return [outcome for _, outcome in self._towns if isinstance(outcome, Findings)]

    def _headline(self) -> str:
        return tr("Towns planned: {done} of {count}.", done=len(self._findings()), count=len(self._towns))

    def _tally(self) -> list[tuple[str, str, int]]:
        """Each standing that some town has: its colour, its words, and how many have it."""
        counts = Counter(standing(outcome) for _, outcome in self._towns)
        order = "fair", "weak", "bad", "failed", "unfinished"
        return [(*one, counts[one]) for one in sorted(counts, key=lambda one: (order.index(one[0]), one))]

    def _summary(self) -> str:
        from carapana.towns.folder import INDEX

        lines = [self._headline(), *(f"- {words}: {count}" for _, words, count in self._tally())]
        if self.reused:
            lines.append(tr("Kept from an earlier run: {count}.", count=self.reused))
        failures = [
            f"{shorten(town.name) or '-'}: {shorten(why, 400)}"
            for town, why in self._towns
            if isinstance(why, str)
        ]
        if failures:
            lines += ["", *failures[:_FAILURES_LISTED], *(["..."] if failures[_FAILURES_LISTED:] else [])]
        return "\n".join([*lines, "", tr("Open {path}", path=self._folder / INDEX)])


def standing(outcome: Outcome) -> tuple[str, str]:
    """A colour and a few words for how far a town can be relied on. The worst news is the one given."""
    if outcome is None:
        return "unfinished", tr("unfinished")
    if isinstance(outcome, str):
        return "failed", tr("failed")
    if outcome.converged is False and outcome.verdict != "does_not_beat_baseline":
        return outcome.level, tr("fit has not converged")
    return outcome.level, {
        "uncalibrated": tr("not calibrated"),
        "not_validated": tr("fit not tested"),
        "beats_baseline": tr("fit beats the baseline"),
        "does_not_beat_baseline": tr("fit does not beat the baseline"),
    }[outcome.verdict]
