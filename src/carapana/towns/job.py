"""One town from bytes to bytes. This is all that a worker does, and it writes none of the results."""

import hashlib
import json
import pickle
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from carapana._version import __version__
from carapana.data.reader import read_groups
from carapana.data.reading import Reading
from carapana.errors import CarapanaError, collecting, shorten
from carapana.fitting.summary import reservations
from carapana.i18n import speaking, tr
from carapana.library import built_in_names, load_model
from carapana.planning import planner, wording
from carapana.planning.result import Plan
from carapana.towns.inputs import Inputs
from carapana.towns.listing import Town
from carapana.towns.outcome import FIT, REPORT, Findings, one_line
from carapana.towns.settings import Settings


@dataclass(frozen=True)
class Job:
    town: Town
    inputs: Inputs
    settings: Settings
    threads: int = 1

    @property
    def key(self) -> str:
        """Of everything that the results depend on."""
        parts = [build(), self.town.id, self.inputs.digest, asdict(self.settings)]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@dataclass(frozen=True)
class Product:
    outcome: Findings | str
    files: Mapping[str, bytes] = field(default_factory=dict)


@cache
def build() -> str:
    """The version, with a digest of the package: two installs from git may share a version number."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    sources = [
        path for path in package.rglob("[!.]*") if path.suffix in (".py", ".toml", ".po", ".html", ".css")
    ]
    for path in sorted(sources, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:10]}"


def work(expected_build: str, packed: bytes) -> bytes | str:
    """A pickled `Product` from a pickled `Job`; or this worker's build, if it is not the client's.

    Other versions call this and `build`, so both keep their names and arguments.
    """
    if build() != expected_build:
        return build()
    job: Job = pickle.loads(packed)
    with speaking(job.settings.language):
        try:
            product = _plan(job)
        except CarapanaError as error:
            product = Product(_in_list_terms(error))
        except MemoryError:
            product = Product(tr("There was not enough memory for this town. Use fewer workers."))
        except Exception as error:  # one town's odd file must not end the others' run
            fault = shorten(f"{type(error).__name__}: {error}", 300)
            product = Product(
                tr("Carapanã itself failed on this town ({fault}). Please report it.", fault=fault)
            )
    return pickle.dumps(product)


def _plan(job: Job) -> Product:
    from carapana.export.plan_report import report_html

    town, settings = job.town, job.settings
    with collecting() as warnings:
        reading = Reading(place=town.place or None, column=town.column, **settings.reading)
        weather, observed = read_groups([job.inputs.weather, job.inputs.observed], reading)
        plan = planner.plan(
            settings.load_model(),
            weather=weather,
            observed=observed,
            threads=job.threads,
            progress=False,
            **settings.keywords,
        )
        files = {REPORT: report_html(plan, town.name, _call(job))}
    if plan.fit:
        files[FIT] = plan.fit._json()
    return Product(_findings(plan, warnings), files)


def _findings(plan: Plan, warnings: list[str]) -> Findings:
    section, chosen = plan._setup.definition.file.plan, plan._study.chosen
    caution = str(section.caution or "") if section else ""
    warnings = wording.follow_up(plan) + warnings
    warnings += [text for text in wording.cautions(plan) if text not in (caution, wording.assumed_effects())]
    is_shown = wording.shows_schedule(plan)
    if not is_shown:
        warnings.insert(0, wording.recommendation(plan))
    return Findings(
        model=plan._setup.definition.file.name,
        verdict=plan.fit._record.verdict if plan.fit else "uncalibrated",
        converged=plan.fit.converged if plan.fit else None,
        objective=plan.objective,
        year=plan._calendar.year,
        weeks=[entry["week"] for entry in plan.schedule if is_shown],
        actions=[entry["action"] for entry in plan.schedule if is_shown],
        benefit=plan.benefit,
        interval=plan.interval,
        calibration=wording.calibration(plan),
        advantage=wording.unseen_advantage(plan),
        warnings=list(dict.fromkeys(map(one_line, warnings))),
        caution=caution,
        reservations=reservations(plan.fit) if plan.fit else [],
        rounds=[
            f"{wording.action_name(plan, name)}: {wording.dated_slot(plan, at)}"
            for at, name in chosen.schedule
            if is_shown
        ],
        interval_text=wording.interval_text(chosen.benefits[plan._goal]),
        meaning=wording.meaning(plan, plan.objective),
    )


def _in_list_terms(error: CarapanaError) -> str:
    if not any(flag in error.mend for flag in ("--place", "--column")):
        return one_line(error)
    note = tr('In a batch, --place and --column are the columns "place" and "column" of the list.')
    return one_line(str(error).removesuffix(error.mend) + f"{note} {error.mend}")


def _call(job: Job) -> str:
    """The call that makes this town's report again. It names nothing that differs from run to run."""
    settings, row = (
        job.settings,
        {name: cell for name, cell in job.town.cells.items() if cell or name == "weather"},
    )
    keywords: dict[str, Any] = {
        **settings.keywords,
        **({"reading": settings.reading} if settings.reading else {}),
    }
    model = []
    if settings.model:
        name = settings.model[0].removesuffix(".toml")
        is_built_in = name in built_in_names() and load_model(name).text == settings.model[1]
        model = [repr(name if is_built_in else settings.model[0])]
    listed = [
        f"pandas.DataFrame([{row!r}])",
        *model,
        "out=...",
        *(f"{k}={value!r}" for k, value in keywords.items()),
    ]
    return f"carapana.batch({', '.join(listed)})"
