"""Who published a table, and for which station, from its titles and header."""

import re

from carapana.data.headings import heading_words
from carapana.data.numbers import is_number, number
from carapana.data.parts import Part
from carapana.data.table import Table
from carapana.data.words import plain
from carapana.errors import shorten

INMET, BDMEP, HIDROWEB = "INMET", "INMET BDMEP", "ANA HidroWeb"
POWER, OPEN_METEO, GHCN = "NASA POWER", "Open-Meteo", "NOAA GHCN"
INFODENGUE, TABNET = "InfoDengue", "TabNet"
BRASILIA = -3
_WESTERN_STATES = {"AC": -5, "AM": -4, "MS": -4, "MT": -4, "RO": -4, "RR": -4}


def identify(table: Table) -> Part:
    part, facts = Part(table.source, _layout(table)), _facts(table)
    if part.layout in (INMET, BDMEP):
        _inmet_station(part, facts)
    elif part.layout in (POWER, OPEN_METEO):
        _grid_point(part, table)
    elif part.layout == TABNET:
        titles = table.title_lines()
        part.notes += [shorten(line, 200) for line in titles[:6]]
        named = [value for key, value in facts.items() if key.startswith(("munic", "uf "))]
        part.place = part.station = shorten(named[-1]) if named else ""
    elif part.layout == INFODENGUE and "id" in table.header:
        # The id opens with the town's code, unless a spreadsheet has rounded it.
        codes = {cell[:7] for cell in table.column(table.header.index("id")) if cell[:18].isdigit()}
        part.place = part.station = codes.pop() if len(codes) == 1 else ""
    return part


def _layout(table: Table) -> str:
    names = {"".join(heading_words(cell)) for cell in table.header}
    titles = " ".join(map(plain, table.title_lines()))
    footer = " ".join(plain(row[0]) for row in table.rows[-80:] if row[0][:1].isalpha())
    if {"chuva01", "chuva28"} <= names:
        return HIDROWEB
    if "casosest" in names and names & {"datainise", "se"}:
        return INFODENGUE
    if "datamedicao" in names or "bdmep" in titles or "tempcompmedia" in names:
        return BDMEP
    if "codigo wmo" in titles or any(re.match("precipita.{0,4}totalhor|tempinsc$", name) for name in names):
        return INMET
    if "nasa power" in titles or names & {"prectotcorr", "prectot", "t2m"}:
        return POWER
    if "utc offset seconds" in titles:
        return OPEN_METEO
    if "prcp" in names or {"date", "element"} <= names or ("station" in names and names & {"tmax", "tavg"}):
        return GHCN
    dated_by_sinan = any(re.match("(semanaepidem|me?s|ano).*(notific|sintoma)", name) for name in names)
    has_period = any(re.match(r"\W*Per\S{0,3}odo ?:", line, re.IGNORECASE) for line in table.title_lines())
    if "tabnet" in titles + footer or (has_period and (dated_by_sinan or " por " in titles)):
        return TABNET
    return TABNET if dated_by_sinan and any("." in cell or "(s)" in cell for cell in table.header) else ""


def _facts(table: Table) -> dict[str, str]:
    """Titles of the form "name: value"."""
    pairs = (line.partition(":") for line in table.title_lines())
    return {plain(key): value.strip(" ;,") for key, colon, value in pairs if colon}


def _inmet_station(part: Part, facts: dict[str, str]) -> None:
    name = next((value for key, value in facts.items() if re.fullmatch("esta.{0,3}o|nome", key)), "")
    code = next((value for key, value in facts.items() if key.startswith("codigo")), "")
    state = facts.get("uf", "")
    if old := re.fullmatch(r"(.*) - ([A-Z]{2}) \(OMM: (\d+)\)", name):
        name, state, code = old.groups()
    elif not code and (filed := re.search(r"INMET_[A-Z]+_([A-Z]{2})_(\w\d{3})_(.+?)_\d\d-", part.source)):
        state, code, name = filed.groups()
    part.station = shorten(code or name)
    part.place = shorten(" ".join(filter(None, (code, name))), 80)
    if state:
        part.hours_to_local = _WESTERN_STATES.get(state.upper(), BRASILIA)
    elif is_number(longitude := facts.get("longitude", "")):
        part.hours_to_local = _zone(number(longitude) or 0)


def _grid_point(part: Part, table: Table) -> None:
    point: list[str] = []
    if found := re.search(r"latitude +(\S+) +longitude +(-?[\d.]+)", " ".join(table.title_lines()), re.I):
        point = list(found.groups())
    elif len(table.titles) == 2:
        about = dict(zip(table.titles[0], table.titles[1], strict=False))
        point = [about.get("latitude", ""), about.get("longitude", "")]
    if point and all(map(is_number, point)):
        latitude, longitude = (number(text) or 0 for text in point)
        part.place = part.station = f"{latitude:.2f}, {longitude:.2f}"
        part.hours_to_local = _zone(longitude)


def _zone(longitude: float) -> float | None:
    """Brazil's east keeps Brasília's time far from its meridian."""
    if not -180 <= longitude <= 180:
        return None
    return BRASILIA if -54.7 < longitude < -34 else round(longitude / 15)


def stamps_in_utc(table: Table, part: Part) -> bool:
    if part.layout == OPEN_METEO and len(table.titles) > 1:
        about = dict(zip(table.titles[0], table.titles[1], strict=False))
        return number(about.get("utc_offset_seconds", "")) == 0
    if part.layout == POWER:
        return any(re.search(r"\bin UTC\b", line) for line in table.title_lines())
    said = {word for cell in table.header for word in heading_words(cell)}
    return bool(said & {"utc", "gmt"}) or (part.layout in (INMET, BDMEP) and not said & {"local", "brasilia"})
