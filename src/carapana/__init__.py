"""Carapanã models mosquito-borne disease and plans mosquito control.

The names in `__all__` are the whole public API. Every module below this one is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from carapana._version import __version__
from carapana.errors import CarapanaError, CarapanaWarning

if TYPE_CHECKING:
    from carapana.analysis.analyse import Analysis, analyse
    from carapana.analysis.sensitivity import Sensitivity, sensitivity
    from carapana.analysis.threshold import Threshold, threshold
    from carapana.data.reader import read_series
    from carapana.data.series import Series
    from carapana.engine.results import Ensemble, Run
    from carapana.engine.simulate import simulate, simulate_many
    from carapana.engine.stochastic.result import Replicates
    from carapana.engine.stochastic.simulate import simulate_stochastic
    from carapana.export.plan_report import save_plan
    from carapana.export.sbml import export_sbml
    from carapana.fitting.fit import fit
    from carapana.fitting.result import Fit, load_fit
    from carapana.library import load_model
    from carapana.model.model import Model
    from carapana.papers.reproduce import Reproduction, reproduce
    from carapana.planning.planner import plan
    from carapana.planning.result import Plan

__all__ = [
    "Analysis",
    "CarapanaError",
    "CarapanaWarning",
    "Ensemble",
    "Fit",
    "Model",
    "Plan",
    "Replicates",
    "Reproduction",
    "Run",
    "Sensitivity",
    "Series",
    "Threshold",
    "__version__",
    "analyse",
    "export_sbml",
    "fit",
    "load_fit",
    "load_model",
    "plan",
    "read_series",
    "reproduce",
    "save_plan",
    "sensitivity",
    "simulate",
    "simulate_many",
    "simulate_stochastic",
    "threshold",
]

_HOMES = {
    "Analysis": "analysis.analyse",
    "Ensemble": "engine.results",
    "Fit": "fitting.result",
    "Model": "model.model",
    "Plan": "planning.result",
    "Replicates": "engine.stochastic.result",
    "Reproduction": "papers.reproduce",
    "Run": "engine.results",
    "Sensitivity": "analysis.sensitivity",
    "Series": "data.series",
    "Threshold": "analysis.threshold",
    "analyse": "analysis.analyse",
    "export_sbml": "export.sbml",
    "fit": "fitting.fit",
    "load_fit": "fitting.result",
    "load_model": "library",
    "plan": "planning.planner",
    "read_series": "data.reader",
    "reproduce": "papers.reproduce",
    "save_plan": "export.plan_report",
    "sensitivity": "analysis.sensitivity",
    "simulate": "engine.simulate",
    "simulate_many": "engine.simulate",
    "simulate_stochastic": "engine.stochastic.simulate",
    "threshold": "analysis.threshold",
}

if not TYPE_CHECKING:  # so that type checkers still catch a mistyped name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'carapana' has no attribute {name!r}")
        return getattr(import_module(f"carapana.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
