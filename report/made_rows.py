"""The rows of a long table, each made only when it is written."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class MadeRows(Sequence[Sequence[object]], Generic[T]):
    """A row for each item, made from its position and itself when it is read, so that no long table is ever whole."""

    def __init__(self, items: Sequence[T], row: Callable[[int, T], Sequence[object]]) -> None:
        self._items = items
        self._row = row

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return MadeRows(range(len(self._items))[index], lambda _, position: self[position])
        return self._row(index, self._items[index])
