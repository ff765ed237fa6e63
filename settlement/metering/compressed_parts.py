"""Separately compressed parts, read as one file that can be sought in."""

import errno
import io
from bisect import bisect_right
from pathlib import Path
from typing import IO, Any

import zstandard


def opened(paths: list[Path], starts: list[int]) -> IO[bytes]:
    """`starts` holds where each part begins in the file, and then the file's size."""
    return io.BufferedReader(_Parts(paths, starts))


class _Parts(io.RawIOBase):
    def __init__(self, paths: list[Path], starts: list[int]) -> None:
        self.paths, self.starts, self.position = paths, starts, 0
        self.decompressor = zstandard.ZstdDecompressor()
        self.number, self.part = -1, self.decompressor.stream_reader(b"")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + {io.SEEK_SET: 0, io.SEEK_CUR: self.position, io.SEEK_END: self.starts[-1]}[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "Invalid argument")  # as a file does, which zipfile counts on
        self.position = position
        return position

    def readinto(self, buffer: Any) -> int:
        number = bisect_right(self.starts, self.position) - 1
        if number == len(self.paths):
            return 0
        offset = self.position - self.starts[number]
        if number != self.number or offset < self.part.tell():
            self.number, self.part = number, self.decompressor.stream_reader(self.paths[number].read_bytes())
        self.part.seek(offset)
        count = self.part.readinto(memoryview(buffer)[: self.starts[number + 1] - self.position])
        self.position += count
        return count
