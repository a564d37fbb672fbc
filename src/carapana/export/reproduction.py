"""The checks of the papers as an HTML page, and as the manual's page."""

from carapana.export.page import page
from carapana.i18n import tr
from carapana.papers.claims import Claim
from carapana.papers.reproduce import Reproduction, tally, tolerance_rule


def _headings() -> list[str]:
    return [tr("Claim"), tr("Paper"), tr("Computed"), tr("Tolerance"), tr("Verdict")]


def reproduction_page(result: Reproduction) -> str:
    return page(
        "reproduction.html",
        title=tr("The papers' claims, checked"),
        introduction=[
            tr("Every value and figure here was computed from the model files when this page was made."),
            tolerance_rule(),
        ],
        result=result,
        headings=_headings(),
        tally=tally,
    )


def reproduction_markdown(result: Reproduction) -> str:
    def row(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("*", r"\*") for cell in cells) + " |"

    def cells(claim: Claim) -> list[str]:
        words = f"{claim.claim}. {claim.note}" if claim.note else claim.claim
        return [words, claim.shown(claim.paper), claim.shown(claim.computed), claim.test, claim.verdict.words]

    lines = [result._tally(), "", tolerance_rule()]
    for paper in result._papers:
        lines += ["", f"## `{paper.model}`", "", f"{paper.citation}.", ""]
        lines += [line for remark in paper.remarks for line in (remark, "")]
        lines += [
            row(_headings()),
            "|---" * len(_headings()) + "|",
            *(row(cells(claim)) for claim in paper.claims),
        ]
        lines += [
            line for figure in paper.paper.figures() if not figure.draw for line in ("", figure.caption)
        ]
    return "\n".join(lines) + "\n"
