"""Cases or trap catches, as a fit reads them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Observed:
    """Observations in time order, each over its own interval: a day, a week, a month or an uneven one."""

    kind: Literal["cases", "traps"]
    source: str
    starts: NDArray[np.datetime64]
    ends: NDArray[np.datetime64]  # the day after the last
    values: NDArray[np.float64]  # cases, mosquitoes caught, or an index; none is missing
    exposure: NDArray[np.float64] | None = None  # traps, where the values are catches and that is known
    notes: tuple[str, ...] = ()
