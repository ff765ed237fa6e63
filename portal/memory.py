"""Settings of the process's memory, for work that makes and drops much at a time."""

import ctypes
import gc
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_MB = 1 << 20


def tune() -> None:
    _keep_freed_pages()
    # A unit's entries or a page's rows then die before a collection has walked them, and all of Django with them.
    gc.set_threshold(20_000)


def freeze() -> None:
    """Once all is imported. A full collection would otherwise walk all of it, in the middle of someone's request."""
    gc.collect()
    gc.freeze()


def _keep_freed_pages() -> None:
    """A unit's month is some 20 MB of short-lived arrays, and mapping them afresh for each doubles their cost.

    These values are the ceiling of glibc's own tuning, which starts low.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_TRIM_THRESHOLD, 64 * _MB)
