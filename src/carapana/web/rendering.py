"""Templates to HTML, in the current language. Every value is escaped."""

import json
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from carapana._version import __version__
from carapana.i18n import language, number, tr
from carapana.web.scripts import VEGA_VERSION

if TYPE_CHECKING:
    import altair as alt


def html(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(lang=language(), **content)


@cache
def _environment() -> Environment:
    environment = Environment(
        # The plan's headline is the report's own.
        loader=ChoiceLoader([PackageLoader("carapana.web"), PackageLoader("carapana.export")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"tr": tr, "version": __version__, "vega_version": VEGA_VERSION}
    environment.filters |= {"spec": _spec, "typed": _typed}
    return environment


def _spec(chart: "alt.TopLevelMixin") -> str:
    return json.dumps(chart.to_dict(validate=False), allow_nan=False, separators=(",", ":"))


def _typed(value: float | None) -> str:
    """A number as it stands in a field."""
    return "" if value is None else number(value, ".12g")
