"""The library's models and examples, as the pages offer them."""

from carapana.errors import shorten
from carapana.i18n import tr, unknown
from carapana.library import built_in_names, definition_of
from carapana.model.schema import ModelFile


def built_in(name: str) -> str:
    """The name, if it is a built-in model's. `load_model` would take any other as a path."""
    if name not in (names := built_in_names()):
        raise unknown(tr('unknown model "{name}"', name=shorten(name)), name, names)
    return name


def models() -> dict[str, ModelFile]:
    return {name: definition_of(name).file for name in built_in_names()}


def town_models() -> dict[str, ModelFile]:
    """Those that plan by the week, from a town's own weather."""
    return {name: file for name, file in models().items() if file.weather and file.plan}


def first_model() -> str:
    """The explorer opens on the one with the fewest states."""
    return min(models().items(), key=lambda entry: len(entry[1].states))[0]
