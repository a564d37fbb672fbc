"""What became of one town, as it is stored and shown."""

from typing import Any, Literal

from carapana.errors import shorten
from carapana.fitting.record import Stored, Verdict
from carapana.towns.listing import Town

REPORT, FIT = "report.html", "fit.json"
_LONGEST_MESSAGE = 2000

Trust = Literal["fair", "weak", "bad"]


class Findings(Stored):
    model: str
    verdict: Verdict | Literal["uncalibrated"]
    converged: bool | None
    objective: str
    year: int
    weeks: list[int]
    actions: list[str]
    benefit: float
    interval: list[float] | None
    calibration: str
    advantage: str  # over usual practice, on what the search did not see
    warnings: list[str]
    caution: str  # the model's own
    # The rest is for the index page.
    reservations: list[str]  # about a fit that beats the baseline
    rounds: list[str]
    interval_text: str
    meaning: str

    @property
    def level(self) -> Trust:
        if self.converged is False or self.verdict == "does_not_beat_baseline":
            return "bad"
        return "fair" if self.verdict == "beats_baseline" else "weak"


# Findings, or the reason for a failure, or None while unfinished.
Outcome = Findings | str | None


def one_line(message: object) -> str:
    """An error or a warning as sentences for one cell."""
    first, *rest = (line.strip() for line in str(message).split("\n"))
    return shorten(
        " ".join([first + "." if rest and not first.endswith(".") else first, *rest]), _LONGEST_MESSAGE
    )


def link(town: Town, name: str = REPORT) -> str:
    return f"towns/{town.id}/{name}"


def summary_row(town: Town, outcome: Outcome) -> dict[str, Any]:
    """The columns of summary.csv. The verdict comes before any number that depends on it."""
    found = outcome if isinstance(outcome, Findings) else None
    low, high = (found and found.interval) or (None, None)
    return {
        "town": town.name,
        "status": "done" if found else "unfinished" if outcome is None else "failed",
        "verdict": found and found.verdict,
        "converged": found and found.converged,
        **{
            name: found and getattr(found, name)
            for name in ("model", "objective", "year", "weeks", "actions", "benefit")
        },
        "benefit_low": low,
        "benefit_high": high,
        "reason": outcome if isinstance(outcome, str) else None,
        "trust": found and f"{found.calibration} {found.advantage}".strip(),
        "warnings": found and list(filter(None, [*found.warnings, found.caution])),
        "report": found and link(town),
        "weather": one_line(town.cells["weather"]) or None,
        "place": one_line(town.place) or None,
    }
