"""An analysis in words and small tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from carapana.analysis.assumptions import Baseline
from carapana.i18n import number, tr

Plain = Mapping[str, Any]


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented columns: names on the left, and numbers on the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def figure(value: float | None, pattern: str = ".5g") -> str:
    if value is None:
        return "-"
    return number(value, ".0f" if 1e4 <= abs(value) < 1e9 else pattern)


def with_notes(lines: Sequence[str], notes: Sequence[str]) -> str:
    return "\n".join([*lines, *(["", tr("Notes")] if notes else []), *(f"- {note}" for note in notes)])


def analysis_text(baseline: Baseline, found: Plain, style: str = "text") -> str:
    """`style` is that of the formulas: text or latex."""
    lines = [baseline.title]
    if found["r0"] is not None:
        lines += ["", *_r0_lines(baseline, found, style)]
    periodic = found["period"] is not None
    lines += ["", tr("Cycles found, each by its state at t = 0") if periodic else tr("Equilibria found")]
    lines += _equilibrium_lines(found["equilibria"], periodic, style)
    if periodic:
        lines += ["", tr("Equilibria under constant conditions, which the seasonal model does not have")]
        lines += _equilibrium_lines(found["constant_equilibria"], False, style)
    return with_notes(lines, found["notes"])


def constant_conditions(baseline: Baseline) -> str:
    return tr("with the mean weather") if baseline.regime.by_week else tr("with the seasons switched off")


def _r0_lines(baseline: Baseline, found: Plain, style: str) -> Iterator[str]:
    r0 = found["r0"]
    if abs(r0 - 1) < 1e-6:
        verdict = tr("this is the threshold")
    else:
        verdict = tr("a small introduction grows") if r0 > 1 else tr("a small introduction dies out")
    yield f"{tr('Periodic R0') if found['period'] else 'R0'} = {figure(r0)}: {verdict}."
    if found["r0_host"] is not None:
        yield tr("From person to person: {value}.", value=figure(found["r0_host"]))
    if found["period"] and found["r0_constant"] is not None:
        yield tr(
            "R0 {conditions} is {value}. That value does not decide whether an introduction grows.",
            conditions=constant_conditions(baseline),
            value=figure(found["r0_constant"]),
        )
    if known := [row for row in found["r0_by_time"] if row["r0"] is not None]:
        low, high = (pick(known, key=lambda row: float(row["r0"])) for pick in (min, max))
        low_at, high_at = (
            tr("week {week}", week=row["epiweek"]) if "epiweek" in row else f"t = {figure(row['t'], '.3g')}"
            for row in (low, high)
        )
        yield tr(
            "If each moment's conditions and populations lasted, R0 would run from {low} ({low_at}) "
            "to {high} ({high_at}), "
            "and be above 1 for {share} of the time.",
            low=figure(low["r0"]),
            high=figure(high["r0"]),
            low_at=low_at,
            high_at=high_at,
            share=number(sum(row["r0"] > 1 for row in known) / len(known), ".0%"),
        )
    if found["strains"]:
        yield from ("", tr("Each strain alone"))
        for strain in found["strains"]:
            yield f"  {' '.join(strain['states'])}: R0 = {figure(strain['r0'])}"
            if strain["formula"]:
                yield f"    = {strain['formula'][style]}"
    suffix = f", {constant_conditions(baseline)}" if found["period"] else ""
    if formula := found["formula"]:
        yield from ("", tr("Formula") + suffix)
        if found["strains"] and not found["period"]:
            yield "  " + tr("R0 is the largest of the strains' formulas.")
        else:
            yield f"  R0 = {formula[style]}"
        yield from _glossary(formula, style)
    yield from ("", tr("Invaded state, at t = 0") if found["period"] else tr("Invaded state"))
    present = [f"{name} = {figure(value)}" for name, value in found["invaded"].items() if value]
    yield "  " + ("; ".join([*present, tr("the rest are 0")]) if present else tr("every state is 0"))
    if generation := found["next_generation"]:
        yield from (
            "",
            tr("Next-generation matrix") + suffix + tr(" (what one of each column gives rise to)"),
        )
        names = generation["states"]
        rows = [
            [name, *(figure(abs(entry), ".4g") for entry in row)]
            for name, row in zip(names, generation["matrix"], strict=True)
            if any(row)
        ]
        yield from aligned([["", *names], *rows])


def _glossary(formula: Plain, style: str) -> Iterator[str]:
    entries = [
        " = ".join(filter(None, [name, entry.get(style), figure(entry["value"])]))
        for name, entry in formula["where"].items()
    ]
    if entries:
        yield "  " + tr("where {names}", names="; ".join(entries))
    if formula["local"]:
        yield "  " + tr("This follows the branch of each where, min, max or abs that holds for these values.")


def stability_word(stable: bool | None) -> str:
    return tr("undecided") if stable is None else tr("stable") if stable else tr("unstable")


def _equilibrium_lines(equilibria: Sequence[Plain], periodic: bool, style: str) -> Iterator[str]:
    if not equilibria:
        yield "  " + tr("none")
        return
    kinds = {
        "node": tr("node"),
        "focus": tr("focus"),
        "saddle": tr("saddle"),
        "cycle": tr("cycle"),
        "marginal": tr("marginal"),
    }
    yield from aligned(
        [
            ["", *(f"#{i}" for i in range(1, len(equilibria) + 1))],
            *(
                [name, *(figure(entry["state"][name]) for entry in equilibria)]
                for name in equilibria[0]["state"]
            ),
            ["", *(stability_word(entry["stable"]) for entry in equilibria)],
            *([] if periodic else [["", *(kinds[entry["type"]] for entry in equilibria)]]),
        ]
    )
    idle = [1 if periodic else 0, 0]
    for i, entry in enumerate(equilibria, 1):
        values = list(entry["eigenvalues"])
        for _ in range(entry["neutral"]):
            values.remove(idle)
        listed = [
            figure(real, ".4g") + (f" ± {figure(imaginary, '.4g')}i" if imaginary > 1e-6 * abs(real) else "")
            for real, imaginary in values
            if imaginary >= -1e-6 * abs(real)
        ]
        if periodic and entry["stable"] and not listed:
            listed.append("< 1e-8")
        if entry["neutral"]:
            listed.append(tr("{count} neutral, from what the start fixes", count=entry["neutral"]))
        label = tr("Floquet multipliers") if periodic else tr("eigenvalues")
        yield f"  #{i} {label}: {'; '.join(listed) or tr('cannot be computed')}"
        formula = entry.get("formula")
        if formula and any(entry["state"].values()):
            yield from (
                f"     {name} = {form[style]}"
                for name, form in formula["state"].items()
                if entry["state"][name]
            )
            yield from ("   " + line for line in _glossary(formula, style))
