"""A chart as the bytes of a PNG, SVG, PDF or offline HTML file."""

import json
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carapana.errors import CarapanaError, shorten
from carapana.i18n import language, tr

if TYPE_CHECKING:
    import altair as alt

SUFFIXES = (".png", ".svg", ".pdf", ".html")

_PAGE = """<!DOCTYPE html>
<html lang="{language}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<script>{library}</script>
</head>
<body>
<div id="chart"></div>
<script>vegaEmbed("#chart", {spec}, {{actions: false, renderer: "svg"}});</script>
</body>
</html>
"""


def check_chart_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise CarapanaError(
            tr('cannot draw a chart as "{suffix}"', suffix=shorten(path.suffix)),
            place=str(path),
            mend=tr("End the name with one of: {suffixes}.", suffixes=", ".join(SUFFIXES)),
        )


def render(chart: "alt.TopLevelMixin", suffix: str) -> bytes:
    import vl_convert

    spec: dict[str, Any] = chart.to_dict(validate=False)
    match suffix.lower():
        case ".png":
            return vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])
        case ".pdf":
            return vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
        case ".svg":
            return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
    # Escaping "<" keeps a name such as "</script>" from ending the script.
    return _PAGE.format(
        language=language(),
        title=escape(spec["title"]["text"]),
        library=vl_convert.javascript_bundle(),  # type: ignore[call-arg]
        spec=json.dumps(spec).replace("<", "\\u003c"),
    ).encode()
