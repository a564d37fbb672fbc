"""Run the main job outside the checkout, installed from a built wheel and then from a git URL."""

import json
import os
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def check(folder: Path) -> None:
    venv.create(folder / "environment", with_pip=True)
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")

    def run(program: str, *arguments: object) -> str:
        command = [str(part) for part in (programs / program, *arguments)]
        environment = os.environ | {"CARAPANA_CACHE_DIR": str(folder / "cache")}
        return subprocess.check_output(command, cwd=folder, env=environment, text=True)

    run("python", "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT)
    for source in (*folder.glob("*.whl"), f"git+{ROOT.as_uri()}"):
        run("python", "-m", "pip", "install", "--quiet", "--no-compile", source)
        plan = json.loads(run("carapana", "plan", "--example", "curvelo", "--plot", "plan.png", "--json"))
        assert plan["schedule"][0]["week"] == 7, plan["schedule"]
        assert (folder / "plan.png").read_bytes().startswith(b"\x89PNG")
        assert "semana 7" in run("carapana", "plan", "--example", "curvelo", "--lang", "pt")
        run("python", "-m", "pip", "uninstall", "--quiet", "--yes", "carapana")
        print("The main job runs, installed from", "a wheel" if isinstance(source, Path) else "a git URL")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
