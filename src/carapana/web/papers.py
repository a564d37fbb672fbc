"""The page of the papers' claims, as a task for a worker."""

from urllib.parse import urlencode

from carapana.errors import collecting
from carapana.i18n import language
from carapana.library import definition_of
from carapana.papers.claims import Claim
from carapana.papers.reproduce import reproduce, tally, tolerance_rule
from carapana.web.commands import command
from carapana.web.rendering import html


def checked_papers() -> str:
    with collecting():
        content = {"tally": tally, "rule": tolerance_rule(), "link": _link, "command_for": command}
        return html(
            "papers_checked.html",
            about=lambda name: definition_of(name).file.about,
            result=reproduce(),
            **content,
        )


def _link(model: str, claim: Claim) -> tuple[str, str]:
    """The explorer's address for the claim's scenario, and that scenario's name."""
    definition = definition_of(model)
    named = claim.scenario or (claim.key if claim.key in definition.file.scenarios else None)
    scenario = definition.scenario(named)[0] or ""
    return "/explore?" + urlencode({"model": model, "scenario": scenario, "lang": language()}), scenario
