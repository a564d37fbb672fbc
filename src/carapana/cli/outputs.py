"""The table and chart files that a command writes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from carapana.charts.render import check_chart_path, render
from carapana.cli.console import note
from carapana.errors import CarapanaError
from carapana.files import check_destinations, write_whole
from carapana.i18n import tr

if TYPE_CHECKING:
    import altair as alt

Columns = Mapping[str, NDArray[Any]]

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Outputs:
    table: Path | None
    chart: Path | None
    others: Mapping[str, Path | None] = field(default_factory=dict)  # by the suffix that each must have

    def check(self, model: str | None, inputs: Iterable[Path] | None) -> None:
        """Refuse unusable names before the work starts."""
        if self.chart:
            check_chart_path(self.chart)
        if self.table and self.table.suffix.lower() not in (".csv", ".txt", ""):
            raise CarapanaError(
                tr("tables are written as CSV"), place=str(self.table), mend=tr("End the name with .csv.")
            )
        for suffix, path in self.others.items():
            if path and path.suffix.lower() != suffix:
                raise CarapanaError(tr("the name must end with {suffix}", suffix=suffix), place=str(path))
        read = [file for path in inputs or () for file in (path.iterdir() if path.is_dir() else [path])]
        check_destinations(
            [self.table, self.chart, *self.others.values()], [*read, *([Path(model)] if model else [])]
        )

    def write(
        self,
        columns: Columns,
        draw: Callable[[], "alt.TopLevelMixin"],
        makers: Mapping[str, Callable[[], bytes]] | None = None,
    ) -> None:
        contents: dict[Path, Iterable[bytes]] = {}
        if self.table:
            contents[self.table] = (text.encode() for text in csv_text(columns))
        if self.chart:
            contents[self.chart] = [render(draw(), self.chart.suffix)]
        for suffix, make in (makers or {}).items():
            if destination := self.others[suffix]:
                contents[destination] = [make()]
        write_whole(contents)
        for path in contents:
            note(tr("Wrote {path}", path=path))


def cells(column: NDArray[Any], digits: int = 12) -> list[str]:
    """Numbers without the noise of their last bits, and dates as year-month-day."""
    if column.dtype.kind == "f":
        return ["" if value != value else f"{value:.{digits}g}" for value in column.tolist()]
    return list(map(str, column if column.dtype.kind == "M" else column.tolist()))


def csv_text(columns: Columns) -> Iterator[str]:
    """Column names are checked names, so none needs quoting. This avoids the slow import of pandas."""
    yield ",".join(columns) + "\n"
    for first in range(0, len(next(iter(columns.values()))), _ROWS_AT_ONCE):
        block = [cells(column[first : first + _ROWS_AT_ONCE]) for column in columns.values()]
        yield "".join(",".join(row) + "\n" for row in zip(*block, strict=True))


def json_values(column: NDArray[Any]) -> list[Any]:
    if column.dtype.kind == "f":
        return [value if value - value == 0 else None for value in column.tolist()]
    return cells(column) if column.dtype.kind == "M" else list(column.tolist())
