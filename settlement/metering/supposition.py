"""Reading the series as if some uploads had been accepted, or revoked. Nothing is written."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

PIN = 2**62  # of a series that the supposition changes


class Supposition(NamedTuple):
    added: Collection[int] = ()
    removed: Collection[int] = ()
    base: int = PIN  # the pin of the real data that it is laid over


_NOTHING = Supposition()
_current = ContextVar("supposition", default=_NOTHING)


def current() -> Supposition:
    return _current.get()


@contextmanager
def supposing(added: Collection[int] = (), removed: Collection[int] = (), base: int = PIN) -> Iterator[None]:
    """Within it, every load and pin takes the uploads of the ids `added` as counting, and those `removed` as not.

    A load at a pin reads no real data later than the pin `base`.
    """
    token = _current.set(Supposition(added, removed, base))
    try:
        yield
    finally:
        _current.reset(token)
