"""How results show themselves in a console and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


class Displayable(ABC):
    @property
    @abstractmethod
    def table(self) -> "pd.DataFrame": ...

    @abstractmethod
    def _summary(self) -> str: ...

    def _preview(self) -> "pd.DataFrame":
        return self.table

    def __repr__(self) -> str:
        return self._summary()

    def _repr_html_(self) -> str:
        text = f'<p style="white-space: pre-wrap">{escape(self._summary())}</p>'
        return text + self._preview().to_html(max_rows=12, index=False)
