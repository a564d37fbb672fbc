"""What the runner needs of workers, wherever they are."""

from collections.abc import Callable
from typing import Protocol

from carapana.errors import CarapanaError, shorten
from carapana.i18n import tr
from carapana.towns.job import build

# Waits for nothing, and gives what `work` returned, or None if the town kept killing its workers.
Answer = Callable[[], bytes | str | None]


class Crew(Protocol):
    threads: int  # for each town

    def room(self) -> int:
        """How many towns to keep in flight. Raises if the work cannot go on."""

    def start(self, packed: bytes, when_done: Callable[[Answer], None]) -> None:
        """`when_done` is called from another thread."""

    def close(self) -> None: ...


def other_build(found: object, worker: str = "") -> CarapanaError:
    return CarapanaError(
        tr("a worker has Carapanã {found}, but this is {wanted}", found=shorten(str(found)), wanted=build()),
        place=worker,
        mend=tr("Install the same version everywhere, restart the workers, and run this again."),
    )
