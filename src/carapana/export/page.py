"""The shell of every report: one offline HTML page that also prints well."""

import hashlib
import re
from functools import cache
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from carapana._version import __version__
from carapana.charts.render import render
from carapana.i18n import language

if TYPE_CHECKING:
    import altair as alt


def page(template: str, *, title: str, **content: Any) -> str:
    """Fill a template that extends base.html. All text is escaped; the filter `svg` draws a chart.

    Translate words before passing them in, so that the catalogue's test sees them.
    """
    filled = _environment().get_template(template)
    return filled.render(title=title, language=language(), version=__version__, **content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("carapana.export"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["svg"] = _inline
    return environment


def _inline(chart: "alt.TopLevelMixin") -> Markup:
    drawing = render(chart, ".svg")
    # Each drawing numbers its clips and gradients from the start, and a page's ids must not repeat.
    prefix = hashlib.sha256(drawing).hexdigest()[:8]
    unique = re.sub(r'( id="|url\(#)(?=clip\d|gradient_\d)', rf"\g<1>_{prefix}", drawing.decode())
    return Markup(unique)  # Vega has escaped the text in it
