"""Notes: the one way to say what was ignored, left out or assumed, or why a figure may mislead."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathering: ContextVar["Notes | None"] = ContextVar("notes", default=None)


class Notes:
    """The notes of one reading or run. Those that can change the plan come first, and none comes twice."""

    def __init__(self, aloud: bool = True) -> None:
        self._aloud = aloud
        self._is_minor: dict[str, bool] = {}
        self.is_heard = True

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._is_minor, key=self._is_minor.__getitem__))

    def add(self, text: str, minor: bool = False) -> None:
        self._is_minor.setdefault(text, minor)


@contextmanager
def gathered_notes(*, aloud: bool = True) -> Iterator[Notes]:
    """Gather what is noted in this block, and in this thread. Unless `aloud`, the logger hears nothing of it."""
    notes = Notes(aloud)
    token = _gathering.set(notes)
    try:
        yield notes
    finally:
        _gathering.reset(token)


@contextmanager
def unheard_notes() -> Iterator[None]:
    """Drop what is noted in this block, which is about a trial that the user never sees."""
    with gathered_notes() as notes:
        notes.is_heard = False
        yield


def note(text: str, *, minor: bool = False) -> None:
    """Say something in the result that is being made, and to the logger. A `minor` note cannot change the plan."""
    if (notes := _gathering.get()) is not None:
        if text in notes._is_minor or not notes.is_heard:
            return
        notes.add(text, minor)
        if not notes._aloud:
            return
    logging.getLogger("shopwright").log(logging.INFO if minor else logging.WARNING, text, extra={"is_note": True})
