"""Small models and files for tests."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from carapana.model.checks import read_definition
from carapana.model.model import Model
from carapana.model.source import Source

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
HOST_VECTOR = (ROOT / "examples" / "host-vector.toml").read_text(encoding="utf-8")


def model_from(text):
    return Model(read_definition(Source("my-model.toml", text)))


def model_text(states, flows, parameters=None, extra="", time_unit="day"):
    """`flows` holds (from, to, rate), named f1, f2 and so on."""
    lines = ["format = 1", 'name = "toy"', f'time_unit = "{time_unit}"', extra]
    for section, entries in ("parameters", parameters or {}), ("states", states):
        lines += [f"[{section}]", *(f"{name} = {json.dumps(value)}" for name, value in entries.items())]
    for i, (source, target, rate) in enumerate(flows, 1):
        keys = {"name": f"f{i}", "from": source, "to": target, "rate": rate}
        lines += ["[[flows]]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value)]
    return "\n".join(lines) + "\n"


def toy(*args, **options):
    return model_from(model_text(*args, **options))


def weekly_rain(rain, first_day="2022-01-02"):
    return pd.DataFrame(
        {"week_start": pd.date_range(first_day, periods=len(rain), freq="7D"), "rain_mm": rain}
    )


def curvelo_plan():
    """The rain of each week, and its benefits by a separate implementation."""
    return pd.read_csv(REFERENCE / "aedes-rain.plan-curvelo-2022.csv")


def error_over_peak(values, expected):
    """The worst error, as a share of each state's maximum over time."""
    return np.max(abs(values - expected) / np.maximum(abs(expected).max(axis=-2, keepdims=True), 1e-300))


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()
