"""What a column means, from its heading in Portuguese, Spanish or English."""

import re
from functools import lru_cache
from typing import NamedTuple

from carapana.data.words import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME_ROLES = ("start", "end", "date", "week", "month", "day", "doy", "year", "hour")
_TIME_WORDS = {
    "date": _set("date data fecha dt datetime timestamp time datahora periodo period yyyymmdd competencia"),
    "week": _set("week weeks semana semanas se sem epiweek ew epiwk semepi wk"),
    "month": _set("month mes ms mo mm anomes"),
    "day": _set("day dia dy dd"),
    "doy": _set("doy"),
    "year": _set("year ano anio yyyy yr epiyear"),
    "hour": _set("hour hora hr horario"),
}
_START = _set("start starting inicio incio ini inicial begin beginning from desde")
_END = _set("end ending ended fim fin final termino ate hasta")
_ONSET = _set("sintomas sintoma sin symptoms onset")
_MAX = _set("max maxima maximo maximum mxima tmax tempmax umidmax")
_MIN = _set("min minima minimo minimum mnima tmin tempmin umidmin")
_MEAN = _set("mean media med mdia avg average promedio tavg tmed tmean tmedia tempmed umidmed")
_ABOUT_VALUES = _set("attributes status flag qc anomaly anomalia sd std normal lag")
_NOT_RAIN = _set("hours horas probability probabilidade dias days numero duration") | _MAX | _MIN
_NOT_AIR = _set(
    "orvalho dew dewpoint rocio apparent aparente sensacao feels soil solo suelo wet umido mido humedo range "
    "amplitude water agua sea surface specific especifica absoluta cpu"
)
_TEMPERATURE = _set("temp t2m tavg tmed tmean tmedia tmax tmin tempmed tempmax tempmin")
_NOT_COUNT = _set(
    "incidencia incidence taxa tasa rate prevalence prevalencia 100k pct percent acumulado acumulados accum "
    "cumulative cum obitos deaths muertes"
)
_CASES = _set(
    "cases casos case caso notified notificados notificacoes notificaes notifications notificaciones "
    "probable provaveis provveis probables confirmed confirmados suspected suspeitos sospechosos positives "
    "positivos dengue zika chikungunya malaria"
)
_CAUGHT = _set(
    "caught catch catches captured capturados capturadas captura capturas mosquitos mosquitoes aedes "
    "albopictus culex anopheles adultos adults ovos eggs huevos"
)
_AEGYPTI = _set("aegypti aaeg aeg")
_FEMALES = _set("femeas femea fmeas females female hembras")
_TRAP = _set("trap armadilha trampa ovitrampa ovitrap mosquitrap")
_TRAPS = _set("traps armadilhas trampas ovitrampas ovitraps ntraps")
_WAS_SET = _set("instalada instaladas inspecionada inspecionadas vistoriada vistoriadas installed inspected")
_PLACE = _set(
    "municipio municipios municpio municip municipality mun cidade city ciudad town place lugar localidade "
    "localidad location station estacao estao estacion uf estado state regiao region ibge geocode geocodigo "
    "pais country departamento provincia"
)
_DISTRICT = _set("bairro barrio neighbourhood neighborhood local distrito district zona setor")


class Meaning(NamedTuple):
    role: str = ""
    rank: int = 0  # among columns with one role, the lowest is taken


def heading_words(heading: str) -> tuple[str, ...]:
    return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:300]))


@lru_cache(4096)
def meaning(heading: str) -> Meaning:
    found = heading_words(heading)
    if not found or len(found) > 16:
        return Meaning()
    time, value = _time(found), _weather(found) or _count(found)
    # "Semana dos casos" is a time, and "casos na semana" a count.
    if time and (not value or any(found[0] in names for names in _TIME_WORDS.values())):
        return time
    return value or _label(found) or Meaning()


def says_mean(heading: str) -> bool:
    return not _MEAN.isdisjoint(heading_words(heading))


def says_week(heading: str) -> bool:
    return not _TIME_WORDS["week"].isdisjoint(heading_words(heading))


def _time(found: tuple[str, ...]) -> Meaning | None:
    if found in (("a", "o"), ("ao",)):  # "año" with its tilde lost
        return Meaning("year")
    short = ("se", "sem", "mm", "ms", "mo", "dd", "hr")  # also units and ordinary words
    roles = [
        role
        for i, word in enumerate(found)
        for role, names in _TIME_WORDS.items()
        if word in names and (i == 0 or (word not in short and (role != "hour" or len(found) <= 2)))
    ]
    if _ONSET.isdisjoint(found) and (roles or len(found) == 1) and "hour" not in roles[:1]:
        for role, names in (("start", _START), ("end", _END)):
            if not names.isdisjoint(found):
                return Meaning(role)
    if not roles:
        return None
    if roles[0] == "year" and len(roles) > 1:  # "ano_semana", "Ano/mês"
        return Meaning(roles[1], 1)
    return Meaning(roles[0], int(len(found) > 1))


def _weather(found: tuple[str, ...]) -> Meaning | None:
    has = frozenset(found)
    if has & _ABOUT_VALUES:
        return None
    total = any(word.startswith(("precip", "prectot", "pluvio")) for word in found) or has & {"prcp", "prec"}
    if total or has & _set("rain rainfall chuva chuvas lluvia lluvias ppt"):
        return Meaning("other") if has & _NOT_RAIN else Meaning("rain_mm", 0 if total else 1)
    is_temperature = has & _TEMPERATURE or any(word.startswith("temperatur") for word in found)
    is_humidity = has & _set("umi ur rh rh2m") or any(
        word.startswith(("umid", "humid", "humed", "relativehumid")) for word in found
    )
    if not (is_temperature or is_humidity):
        return None
    if has & _NOT_AIR or (has & (_MAX | _MIN) and not is_temperature):
        return Meaning("other")
    if has & (_MAX | _MIN):
        return Meaning("temp_max" if has & _MAX else "temp_min")
    return Meaning("temp_c" if is_temperature else "humidity_pct", 0 if has & _MEAN else 1)


def _count(found: tuple[str, ...]) -> Meaning | None:
    has = frozenset(found)
    if has & _set("imfa ido") or (has & (_TRAP | _TRAPS) and has & _set("per por")):
        return Meaning("per_trap")
    if has & (_CAUGHT | _AEGYPTI | _FEMALES):
        if has & (_MEAN | _set("indice index")):
            return Meaning("per_trap")
        other_species = has & _set("albopictus culex anopheles")
        rank = 0 if has & _AEGYPTI else 4 if other_species else 2
        return Meaning("caught", rank + (not has & (_FEMALES | {"f"})))
    if has & (_TRAPS | _WAS_SET) or (
        has & _TRAP and has & _set("count qtd quantidade total nights days set")
    ):
        return Meaning("other" if has & _set("positivas positive positives") else "traps")
    if has & _TRAP:
        return Meaning("trap")
    if has & _CASES:
        estimated = bool(has & _set("est estimated estimados"))
        return Meaning("other") if has & _NOT_COUNT else Meaning("cases", int(estimated))
    return None


def _label(found: tuple[str, ...]) -> Meaning | None:
    if found in (("id",), ("latitude",), ("lat",)):
        return Meaning("trap", 1 if found == ("id",) else 2)
    if not _DISTRICT.isdisjoint(found):
        return Meaning("district")
    is_name = found in (("name",), ("nome",), ("nombre",))
    is_measure = not _set("pressao presso pressure pop populacao population").isdisjoint(found)
    return Meaning("place") if is_name or not (_PLACE.isdisjoint(found) or is_measure) else None
