"""carapana models"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from carapana.cli import options
from carapana.cli.console import note, print_json, print_prose, print_table, reporting
from carapana.errors import CarapanaError
from carapana.files import check_destinations, write_whole
from carapana.i18n import tr


def models(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]", help=options.MODEL_HELP)] = None,
    scenario: options.Scenario = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Save a copy of the model file, to start your own from."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the flow diagram: .png, .svg, .pdf or .html.")
    ] = None,
    lang: options.Language = None,
    as_json: options.Json = False,
) -> None:
    """List the built-in models, or show one's equations, parameters, scenarios and flow diagram."""
    with reporting(lang):
        from carapana.library import built_in_names, definition_of
        from carapana.model.description import describe, diagram

        if model is None:
            if out or scenario or plot:
                raise CarapanaError(
                    tr("--out, --plot and --scenario need a model"), mend=tr("Name one: carapana models ross")
                )
            _list([describe(definition_of(name)) for name in built_in_names()], as_json)
            return
        definition = definition_of(model)
        description = describe(definition, scenario)
        if out and out.is_file():
            raise CarapanaError(
                tr("this file already exists"), place=str(out), mend=tr("Choose another name for the output.")
            )
        check_destinations([out, plot], [Path(model)])
        contents = {out: [definition.source.text.encode()]} if out else {}
        if plot:
            from carapana.charts.render import check_chart_path, render

            check_chart_path(plot)
            contents[plot] = [render(diagram(definition), plot.suffix)]
        write_whole(contents)
        for path in contents:
            note(tr("Wrote {path}", path=path))
        if as_json:
            print_json(description)
        elif not contents:
            _show(description)


def _list(descriptions: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "models": [
                    {key: model[key] for key in ("name", "about", "time_unit")} for model in descriptions
                ]
            }
        )
        return
    print_table([(model["name"], model["about"]) for model in descriptions])
    print("\n" + tr("See one with: carapana models NAME"))


def _show(model: dict[str, Any]) -> None:
    from carapana.model.model import time_units
    from carapana.model.values import show

    def section(title: str, rows: Iterable[Sequence[str]]) -> None:
        if listed := list(rows):
            print(f"\n{title}")
            print_table(listed)

    def value(entry: dict[str, Any]) -> str:
        if entry["value"] is not None:
            return show(entry["value"])
        return (
            tr("lowest {name}", name=entry["lowest"])
            if entry["lowest"]
            else tr("highest {name}", name=entry["highest"])
        )

    def changes(entry: dict[str, Any]) -> str:
        listed = ", ".join(
            f"{name}={show(number)}" for name, number in (entry["set"] | entry["init"]).items()
        )
        return f"{entry['about']} ({listed})" if listed else str(entry["about"])

    print_prose(
        "\n".join(filter(None, [": ".join(filter(None, [model["name"], model["about"]])), model["citation"]]))
    )
    section(
        tr("Equations (t in {units})", units=time_units(model["time_unit"])),
        ((f"d{name}/dt", "=", rate) for name, rate in model["equations"].items()),
    )
    section(tr("Definitions"), ((name, "=", text) for name, text in model["definitions"].items()))
    section(
        tr("States and their starting values"),
        (
            (
                name,
                state["start"] if isinstance(state["start"], str) else show(state["start"]),
                state["about"],
            )
            for name, state in model["states"].items()
        ),
    )
    section(
        tr("Parameters: value, unit, plausible range"),
        (
            (
                name,
                value(entry),
                entry["unit"],
                show(entry["range"]) if entry["range"] else "",
                entry["about"],
            )
            for name, entry in model["parameters"].items()
        ),
    )
    section(
        tr("Weather"), ((name, entry["column"], entry["about"]) for name, entry in model["weather"].items())
    )
    section(tr("Flows"), [(", ".join(model["flows"]),)])
    section(tr("Observables"), model["observables"].items())
    section(
        tr("Actions"),
        (
            (name, f"{show(entry['strength'])} {entry['unit']}", entry["about"])
            for name, entry in model["actions"].items()
        ),
    )
    section(tr("Constraints"), ((rule,) for rule in model["constraints"]))
    section(
        tr("Scenarios (* is shown above)"),
        (
            ("*" if name == model["scenario"] else "", name, changes(entry))
            for name, entry in model["scenarios"].items()
        ),
    )
    section(tr("Notes"), (("-", text) for text in model["notes"]))
