"""Run a command in this checkout's own environment, .venv, setting that up first if need be.

python bootstrap.py carapana plan --example curvelo
python bootstrap.py pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"carapana": "", "python": "", "pytest": "[test]"}  # any other command is a developer's tool


def install(extra: str) -> None:
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extra}"
    if any(one.exists() and one.read_text() == recipe for one in (stamp, ENVIRONMENT / "installed[dev]")):
        return
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--editable", f".{extra}"], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. Check the messages above and the internet connection.")
    stamp.write_text(recipe)


def main(command: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can say so
        sys.exit("Carapanã needs Python 3.11 or later.")
    if not command:
        sys.exit(__doc__)
    install(EXTRAS.get(command[0], "[dev]"))
    try:
        return subprocess.call([str(PROGRAMS / command[0]), *command[1:]])
    except FileNotFoundError:
        sys.exit(f'There is no command "{command[0]}". Try: python bootstrap.py carapana --help')
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
