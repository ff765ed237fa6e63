"""Trying out a change over several months: each takes what the one before would leave, not what was published."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any

Notes = dict[date, dict[int, Any]]  # by month and unit, as a calculation holds them
_notes: ContextVar[Notes | None] = ContextVar("trial_notes", default=None)


@contextmanager
def carrying(notes: Notes) -> Iterator[None]:
    token = _notes.set(notes)
    try:
        yield
    finally:
        _notes.reset(token)


def notes_of(month: date) -> dict[int, Any]:
    """By unit. Outside a trial there are none."""
    return (_notes.get() or {}).get(month, {})
