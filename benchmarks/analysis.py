"""How long `analyse` takes on each built-in model. Exits 1 if a target is missed."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from workloads import report, side_by_side

import carapana as cp
from carapana.library import built_in_names, definition_of


def timings(name: str) -> Iterator[bool]:
    example = "curvelo" if definition_of(name).file.weather else None

    def command() -> None:
        arguments = ["analyse", name, "--json", *(["--example", example] if example else [])]
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | {"CARAPANA_CACHE_DIR": empty}
            subprocess.run(
                [sys.executable, "-m", "carapana", *arguments],
                check=True,
                env=environment,
                capture_output=True,
            )

    [first] = side_by_side(command, repeats=2)
    r0, equilibria = side_by_side(
        lambda: cp.analyse(name, example=example).r0, lambda: cp.analyse(name, example=example).equilibria
    )
    yield report(f"{name}, the command with an empty cache", f"{first:.1f} s", "6 s", first <= 6)
    yield report(f"{name}, R0 again", f"{1000 * r0:.0f} ms", "50 ms", r0 <= 0.05)
    yield report(
        f"{name}, R0 and equilibria again", f"{1000 * equilibria:.0f} ms", "300 ms", equilibria <= 0.3
    )


if __name__ == "__main__":
    sys.exit(not all([met for name in built_in_names() for met in timings(name)]))  # noqa: C419 - run them all
