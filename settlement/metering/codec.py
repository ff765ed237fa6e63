"""A series as bytes. Stored chunks are never rewritten, so this layout may only gain versions.

Each of the four columns is a base, a factor and the narrowest unsigned integers that hold the rest, with their
bytes in planes; times are steps. A steady column takes no bytes, so regular, valid telemetry stores only its values.
"""

import struct
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import zstandard

from settlement.metering.series import Kind, Series, Whole

VERSION = 1
_HEAD = struct.Struct("<BIq" + "qIB" * 4)
_COLUMNS, _COLUMN = struct.Struct("<BIB"), struct.Struct("<qqIB")
_FACTORS = (1_000_000, 10_000, 1000)
_local = threading.local()


def encode(series: Series) -> bytes:
    columns = (np.diff(series.times), series.values, series.minutes, series.flags)
    packed = [_pack(column) for column in columns]
    head = _HEAD.pack(VERSION, len(series), series.times[0], *(field for *fields, _ in packed for field in fields))
    return _with_planes(head, packed)


def encode_columns(columns: Sequence[Whole]) -> bytes:
    """Columns of whole numbers, of one length, each as its first value and its steps."""
    packed = [_pack(np.diff(column)) for column in columns]
    heads = (_COLUMN.pack(column[0], *fields) for column, (*fields, _) in zip(columns, packed, strict=True))
    return _with_planes(_COLUMNS.pack(VERSION, len(columns[0]), len(columns)) + b"".join(heads), packed)


def decode_columns(data: bytes | memoryview) -> list[Whole]:
    _, count, width = _COLUMNS.unpack_from(data)
    size, used = _COLUMNS.size + width * _COLUMN.size, 0
    body = _zstd().decompressor.decompress(memoryview(data)[size:]) if len(data) > size else b""
    columns = []
    for first, *spec in _COLUMN.iter_unpack(data[_COLUMNS.size : size]):
        column = np.full(count, first, np.int64)
        used = _unpack(body, used, spec, column[1:])
        columns.append(np.cumsum(column, out=column))
    return columns


def _with_planes(head: bytes, packed: Sequence[tuple[int, int, int, list[bytes]]]) -> bytes:
    planes = [plane for *_, column in packed for plane in column]
    if not planes:
        return head
    stream = _zstd().compressor.compressobj(size=sum(map(len, planes)))
    # A block for each plane: noise is then stored raw, and costs nothing to read back.
    blocks = [stream.compress(plane) + stream.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK) for plane in planes[:-1]]
    return b"".join([head, *blocks, stream.compress(planes[-1]), stream.flush()])


def decode(kind: Kind, chunks: Sequence[bytes | memoryview], id: str = "") -> Series:
    """The chunks one after another, written straight into one set of arrays."""
    heads = [_HEAD.unpack_from(chunk) for chunk in chunks]
    total = sum(head[1] for head in heads)
    times, values = np.empty(total, np.int64), np.empty(total, np.int64)
    minutes, flags = np.zeros(total, np.uint8), np.zeros(total, np.uint8)
    low = 0
    for chunk, (_, count, first, *fields) in zip(chunks, heads, strict=True):
        high = low + count
        body = _zstd().decompressor.decompress(memoryview(chunk)[_HEAD.size :]) if len(chunk) > _HEAD.size else b""
        used = _unpack_times(body, first, fields[:3], times[low:high])
        used = _unpack(body, used, fields[3:6], values[low:high])
        for column, spec in ((minutes, fields[6:9]), (flags, fields[9:])):
            if spec[0] or spec[2]:
                used = _unpack(body, used, spec, column[low:high])
        low = high
    return Series(kind, id, times, values, minutes, flags)


def _zstd() -> Any:
    if not hasattr(_local, "compressor"):
        _local.compressor, _local.decompressor = zstandard.ZstdCompressor(level=1), zstandard.ZstdDecompressor()
    return _local


def _pack(column: Any) -> tuple[int, int, int, list[bytes]]:
    base, top = (int(column.min()), int(column.max())) if len(column) else (0, 0)
    if base == top:
        return base, 1, 0, []
    rest, factor = column - base, 1
    for candidate in _FACTORS if top - base >= _FACTORS[-1] else ():
        if (top - base) % candidate == 0 and ((smaller := rest // candidate) * candidate == rest).all():
            rest, factor = smaller, candidate
            break
    width = (((top - base) // factor).bit_length() + 7) // 8
    planes = [(rest >> 8 * place if place else rest).astype(np.uint8).tobytes() for place in range(width)]
    return base, factor, width, planes


def _unpack(body: bytes, used: int, spec: Sequence[int], out: Any) -> int:
    (base, factor, width), count = spec, len(out)
    if not width:
        out[:] = base
        return used
    planes = np.frombuffer(body, np.uint8, count * width, used).reshape(width, count)
    rest = planes[-1].astype((np.uint8, np.uint16, np.uint32, np.uint32)[width - 1] if width <= 4 else np.int64)
    for plane in planes[-2::-1]:
        rest <<= 8
        rest |= plane
    out[:] = rest
    if factor > 1:
        out *= factor
    out += base
    return used + count * width


def _unpack_times(body: bytes, first: int, spec: Sequence[int], out: Whole) -> int:
    step, _, width = spec
    if not width:
        np.add(_steps(step, len(out)), first, out=out)
        return 0
    out[0] = first
    used = _unpack(body, 0, spec, out[1:])
    np.cumsum(out, out=out)
    return used


def _steps(step: int, count: int) -> Whole:
    """Kept from one chunk to the next, since days are alike."""
    if getattr(_local, "steps_key", None) != (step, count):
        _local.steps_key, _local.steps = (step, count), np.arange(count, dtype=np.int64) * step
    return _local.steps
