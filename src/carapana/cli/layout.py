"""Reports that mix prose with tables and formulas."""

from carapana.cli.console import print_prose


def print_report(text: str) -> None:
    """Indented lines are tables or formulas, which wrapping would spoil."""
    for line in text.split("\n"):
        if line.startswith("  "):
            print(line)
        else:
            print_prose(line)
