"""The built-in models and the bundled examples."""

import os
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

from carapana.errors import CarapanaError, shorten
from carapana.files import StrPath, decode, read_bytes
from carapana.i18n import suggest, tr, unknown
from carapana.model.checks import read_definition
from carapana.model.model import Definition, Model
from carapana.model.source import LARGEST_FILE, Source

_FOLDER = Path(__file__).parent

DEFAULT_PLAN_MODEL = "aedes-rain"


def suitable_model(*, has_cases: bool, has_temperature: bool) -> str:
    """The model to fit when the user names none."""
    return "dengue-climate" if has_cases else "aedes-climate" if has_temperature else "aedes-rain"


@dataclass(frozen=True)
class Example:
    town: str
    place: str
    weather: Path
    observed: Path | None = None
    observed_by: str = ""
    train_until: date | None = None


EXAMPLES = {
    "curvelo": Example("Curvelo", "Curvelo, MG (INMET A538)", _FOLDER / "examples/curvelo_weather_2022.csv"),
    "porto-alegre": Example(
        "Porto Alegre",
        "Porto Alegre, RS (INMET A801)",
        _FOLDER / "examples/porto_alegre_weather_2018_2023.csv",
        _FOLDER / "examples/porto_alegre_traps_2020_2023.csv",
        "Porto Alegre, RS (MI-Aedes)",
        date(2021, 12, 31),
    ),
}


def find_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise unknown(tr('unknown example "{name}"', name=shorten(str(name))), str(name), EXAMPLES)
    return EXAMPLES[name]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in (_FOLDER / "models").glob("*.toml"))


def load_model(model: StrPath) -> Model:
    """Read and check a model, given a built-in name or the path of a model file."""
    names = built_in_names()
    if isinstance(model, str) and model in names:
        return _built_in(model)
    path = Path(model)
    if not (path.suffix or len(path.parts) > 1 or os.path.isfile(path)):  # noqa: PTH113 - never raises
        mend = suggest(str(model), names) + " " + tr("A model of your own is given by its file name.")
        raise CarapanaError(tr('unknown model "{name}"', name=shorten(str(model))), mend=mend)
    return _read(path, str(model))


def definition_of(model: Model | StrPath) -> Definition:
    return (model if isinstance(model, Model) else load_model(model))._definition


@cache
def _built_in(name: str) -> Model:
    return _read(_FOLDER / "models" / f"{name}.toml", f"{name}.toml")


def _read(path: Path, name: str) -> Model:
    return Model(read_definition(Source(name, decode(read_bytes(path, LARGEST_FILE)))))
