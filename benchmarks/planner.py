"""Time and memory of four rounds over five years of weather and 100 draws. Exits 1 if a target is missed."""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import psutil
from workloads import report, side_by_side

import carapana as cp

YEARS, DRAWS = 5, 100


def measured(arguments: list[str]) -> tuple[float, float]:
    """The command's seconds and its most megabytes."""
    began, most = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "carapana", *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        most = max(most, process.memory_info().rss)
        time.sleep(0.02)
    if process.returncode:
        sys.exit("the plan failed")
    return time.perf_counter() - began, most / 1e6


def main(folder: Path) -> bool:
    warnings.simplefilter("ignore", cp.CarapanaWarning)
    cp.fit(example="porto-alegre").save(folder / "fit.json")
    examples = Path(cp.__file__).parent / "library" / "examples"
    weather = cp.read_series(examples / "porto_alegre_weather_2018_2023.csv").table
    weather[weather["epiweek"] > (2023 - YEARS + 1) * 100].to_csv(folder / "weather.csv", index=False)
    given = ["plan", "--fit", str(folder / "fit.json"), "--weather", str(folder / "weather.csv")]
    [single] = side_by_side(lambda: measured([*given, "--draws", str(DRAWS)]), repeats=1)
    seconds, megabytes = measured([*given, "--draws", str(DRAWS), "--rounds", "4"])
    time_text = f"{seconds:.0f} s, {seconds / single:.1f} times one round"
    return all(
        [
            report("four rounds, time", time_text, "60 s", seconds < 60),
            report("four rounds, memory", f"{megabytes:.0f} MB", "1,000 MB", megabytes < 1000),
        ]
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary)))
