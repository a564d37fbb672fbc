"""The command line: a thin front end over the public functions."""

import io
import sys
from typing import Annotated

import typer

from carapana._version import __version__
from carapana.cli import (
    analyse,
    batch,
    data,
    export,
    fit,
    models,
    plan,
    reproduce,
    run,
    sensitivity,
    serve,
    threshold,
)

app = typer.Typer(
    help="Model mosquito-borne disease, and find the weeks when control does most good.",
    epilog="Try: carapana plan --example curvelo    (em português: --lang pt)",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    plan.plan,
    batch.batch,
    serve.serve,
    run.run,
    data.data,
    fit.fit,
    analyse.analyse,
    threshold.threshold,
    sensitivity.sensitivity,
    reproduce.reproduce,
    export.export,
    models.models,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"carapana {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a redirected Windows console has no Greek letters
    app(prog_name="carapana")
