"""A model, with its values, weather and control, as SBML Level 3."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from carapana.data.reader import WeatherLike
from carapana.engine.problem import Timeline
from carapana.engine.setup import ModelLike, Setup, set_up
from carapana.engine.simulate import timeline_for
from carapana.errors import CarapanaError
from carapana.export.sbml_events import controls_of
from carapana.files import StrPath, check_destinations, write_whole
from carapana.i18n import tr
from carapana.model.members import require_allowed
from carapana.planning.request import read_request

if TYPE_CHECKING:
    from carapana.export.sbml_document import Document


def export_sbml(
    model: ModelLike,
    path: StrPath,
    *,
    schedule: Sequence[int | Mapping[str, Any]] | None = None,
    actions: str | Sequence[str] | Mapping[str, Mapping[str, float]] | None = None,
    until: float | None = None,
    scenario: str | None = None,
    params: Mapping[str, ArrayLike] | None = None,
    init: Mapping[str, float] | None = None,
    weather: "WeatherLike | None" = None,
    example: str | None = None,
) -> None:
    """Write what `simulate` would solve as an SBML file, whose ids are the model's names.

    `schedule` and `actions` are as in `plan`, and the rounds recur each year up to `until`.
    """
    read = [model, *(weather if isinstance(weather, list | tuple) else [weather])]
    check_destinations([Path(path)], [Path(one) for one in read if isinstance(one, str | Path)])
    setup = set_up(model, scenario, params, init, weather, example)
    write_whole({Path(path): [document_of(setup, schedule, actions, until).text().encode()]})


def document_of(setup: Setup, schedule: object, actions: object, until: float | None) -> "Document":
    if not find_spec("libsbml"):
        raise CarapanaError(
            tr("writing SBML needs python-libsbml, which is not installed"),
            mend=tr("Install Carapanã with its sbml extra, or run: pip install python-libsbml"),
        )
    from carapana.export.sbml_document import Document

    request = read_request(None, {"schedule": schedule, "actions": actions})
    if setup.weather or request.schedule or until is not None:
        timeline = timeline_for(setup, until, every=1e300)
    else:
        timeline = Timeline(np.zeros(1))  # SBML itself has no end
    require_allowed(setup.values, 0, timeline.weather[0, 0])
    return Document(setup, timeline, controls_of(setup, request, timeline.times[-1]))
