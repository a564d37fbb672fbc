"""Writes papers.md, beside this file, from the live checks."""

from pathlib import Path

import carapana as cp
from carapana.export.reproduction import reproduction_markdown
from carapana.i18n import speaking

INTRODUCTION = """# The papers' claims

`python docs/papers.py` writes this page from `carapana reproduce`.
[Analysis](analysis.md#reproduce) describes that command.

"""

if __name__ == "__main__":
    with speaking("en"):
        text = INTRODUCTION + reproduction_markdown(cp.reproduce())
    Path(__file__).with_suffix(".md").write_text(text, encoding="utf-8", newline="\n")
