"""Slow reading and checking is done before an operation, since SQLite's one write lock also holds up every order."""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def worked_out(work: Callable[[], T], version: Callable[[], object]) -> Callable[[], T]:
    """Does `work`, which only reads, now. Call what it returns inside the operation, once the rows are locked.

    That gives the same result at once, or does the work again if `version()` shows that what it read has changed.
    """
    seen, result = version(), work()
    return lambda: result if version() == seen else work()
