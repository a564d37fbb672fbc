"""Every checkable claim of the five papers, computed anew."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from carapana.charts.display import Displayable
from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr, unknown
from carapana.library import definition_of
from carapana.papers.claims import Claim, Paper, Verdict

if TYPE_CHECKING:
    import altair as alt
    import pandas as pd

    from carapana.data.reader import WeatherLike


def reproduce(model: str | None = None, *, weather: "WeatherLike | None" = None) -> "Reproduction":
    """Check the claims of one built-in model's paper, or of all five.

    `weather` replaces the bundled rain in the Curvelo paper's checks.
    """
    from carapana.papers.curvelo import Curvelo
    from carapana.papers.dengue import Dengue
    from carapana.papers.ross import Ross
    from carapana.papers.seasonal import Seasonal
    from carapana.papers.transgenic import Transgenic

    papers: dict[str, Callable[[], Paper]] = {
        "ross": Ross,
        "malaria-seasonal": Seasonal,
        "malaria-transgenic": Transgenic,
        "dengue-two-forms": Dengue,
        "aedes-rain": lambda: Curvelo(weather),
    }
    if model is not None and model not in papers:
        raise unknown(tr('no paper is checked for "{name}"', name=shorten(str(model))), str(model), papers)
    if weather is not None and model not in (None, "aedes-rain"):
        raise CarapanaError(tr("only the paper of aedes-rain uses weather"), mend=tr("Leave out --weather."))
    chosen = {name: make() for name, make in papers.items() if model in (None, name)}
    return Reproduction(
        tuple(
            Checked(
                name, definition_of(name).file.citation, paper, tuple(paper.remarks()), tuple(paper.claims())
            )
            for name, paper in chosen.items()
        )
    )


@dataclass(frozen=True)
class Checked:
    model: str
    citation: str
    paper: Paper
    remarks: tuple[str, ...]
    claims: tuple[Claim, ...]


def tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    parts = "; ".join(f"{verdict.words}: {counts[verdict]}" for verdict in Verdict if counts[verdict])
    return tr("{count} claims ({parts}).", count=len(claims), parts=parts)


def tolerance_rule() -> str:
    return tr(
        "Arithmetic must agree to the last digit printed, and a number that is approximate, read off "
        "a figure or computed "
        "from other data to 10%. A claim in words is given a test, which is ours and is shown beside it."
    )


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Displayable):
    """What `reproduce` found."""

    _papers: tuple[Checked, ...]

    @property
    def claims(self) -> list[dict[str, Any]]:
        """`model`, `id`, `claim`, `paper`, `computed`, `tolerance`, `unit`, `verdict` and `note`."""
        return [
            {
                "model": paper.model,
                "id": claim.key,
                "claim": claim.claim,
                "paper": claim.paper,
                "computed": claim.computed,
                "tolerance": claim.tolerance,
                "unit": claim.unit,
                "verdict": claim.verdict.value,
                "note": claim.note,
            }
            for paper in self._papers
            for claim in paper.claims
        ]

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.claims)

    def chart(self) -> "alt.TopLevelMixin":
        """How many of each paper's claims got each verdict."""
        from carapana.charts.rankings import tally_chart

        counts = {
            paper.model: {
                verdict.words: sum(claim.verdict is verdict for claim in paper.claims) for verdict in Verdict
            }
            for paper in self._papers
        }
        return tally_chart(counts, title=tr("The papers' claims, checked"))

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `--json` prints."""
        return {"claims": self.claims, "notes": {paper.model: list(paper.remarks) for paper in self._papers}}

    def _tally(self) -> str:
        return tally([claim for paper in self._papers for claim in paper.claims])

    def _summary(self) -> str:
        lines = []
        for paper in self._papers:
            lines += [f"{paper.model}: {paper.citation}", *paper.remarks, ""]
            for claim in paper.claims:
                values = tr(
                    "Paper: {paper}. Computed: {computed}. Tolerance: {test}.",
                    paper=claim.shown(claim.paper),
                    computed=claim.shown(claim.computed),
                    test=claim.test,
                )
                lines += [f"- [{claim.verdict.words}] {claim.claim}", f"    {values} {claim.note}".rstrip()]
            lines.append("")
        return "\n".join([*lines, self._tally()])
