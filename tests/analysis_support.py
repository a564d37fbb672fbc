"""Small models and reference values for the tests of analysis."""

import json

from support import REFERENCE, toy

VALUES = json.loads((REFERENCE / "values.json").read_text(encoding="utf-8"))


def invasion(states, new, host=()):
    return f"[r0]\nstates = {json.dumps(states)}\nnew = {json.dumps(new)}\nhost = {json.dumps(list(host))}"


def sis(contact="beta", parameters=None, top="", more=()):
    """100 people; f1 infects and f2 cures at 0.2 a day."""
    return toy(
        {"S": 99, "I": 1},
        [("S", "I", f"({contact}) * S * I / (S + I)"), ("I", "S", "gamma * I"), *more],
        {"beta": 0.5, "gamma": 0.2} | (parameters or {}),
        f"{top}\n{invasion(['I'], ['f1'])}",
    )


def climate_dengue():
    """Standing water, mosquitoes that follow it and the temperature, slow demography and imported cases."""
    people = "(S + E + I + R)"
    return toy(
        {"W": 0.3, "L": 1000, "Sv": 2000, "Ev": 0, "Iv": 0, "S": 9999, "E": 0, "I": 1, "R": 0},
        [
            ("S", "E", f"bite * 0.6 * Iv * S / {people}"),
            ("Sv", "Ev", f"bite * 0.6 * Sv * I / {people}"),
            ("S", "E", f"imports * S / {people}"),
            (None, "W", "rain / 700 * (1 - W)"),
            ("W", None, "0.05 * W"),
            (None, "L", "briere(T, 8.56e-3, 14.58, 34.61) * (Sv + Ev + Iv)"),
            ("L", None, "0.1 * L + L^2 / (K * (W + 0.05))"),
            ("L", "Sv", "briere(T, 7.86e-5, 11.36, 39.17) * L"),
            ("Ev", "Iv", "briere(T, 6.65e-5, 10.68, 45.9) * Ev"),
            *((state, None, f"0.09 * {state}") for state in ("Sv", "Ev", "Iv")),
            ("E", "I", "E / 5"),
            ("I", "R", "I / 5"),
            (None, "S", f"{people} / 25000"),
            *((state, None, f"{state} / 25000") for state in "SEIR"),
        ],
        {"K": 20000, "imports": 0.05},
        '[weather]\nrain = "rain_mm"\nT = "temp_c"\n[define]\nbite = "briere(T, 2.02e-4, 13.35, 40.08)"\n'
        + invasion(["E", "I", "Ev", "Iv"], ["f1", "f2"], ["f1"]),
    )
