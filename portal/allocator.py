"""Keeps the C allocator from handing each unit's arrays back to the system, only to ask for them again.

A unit's month is some 20 MB of short-lived arrays. Mapping those pages afresh took half of a settlement's time.
"""

import ctypes
import platform

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_MB = 1 << 20


def keep_freed_memory() -> None:
    """Up to 64 MB a heap: the ceiling of glibc's own tuning, which starts low."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 * _MB)
        mallopt(_TRIM_THRESHOLD, 64 * _MB)
