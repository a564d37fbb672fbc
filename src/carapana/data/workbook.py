"""A spreadsheet on standard input, as JSON on standard output.

This runs as a process of its own, because calamine aborts on some damaged files.
"""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook

_MOST_MEMORY = 4_000_000_000


def main() -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower limit already holds
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    rows = {name: sheet.to_python(skip_empty_area=False) for name, sheet in sheets.items() if sheet.height}
    sys.stdout.write(json.dumps(rows, default=str))


if __name__ == "__main__":
    main()
