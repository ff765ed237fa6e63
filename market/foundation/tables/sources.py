"""A file by its name and content, and the files inside a zip, gz or bz2."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from market.foundation.errors import Problem, Refused
from market.foundation.tables import limits
from market.foundation.text import Text

DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError, OverflowError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_LITTER = {"thumbs.db", "desktop.ini"}


class TooLarge(Refused):
    """Past a limit, or made to expand: not even the original is kept."""


@dataclass(frozen=True)
class Source:
    """A file that can be read more than once, a block at a time."""

    name: str
    opener: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int  # of the outermost file, as it was sent
    packed: bool = False

    @classmethod
    def of(cls, name: str, content: bytes) -> "Source":
        return cls(name, partial(io.BytesIO, content), len(content))

    @classmethod
    def at(cls, path: Path | str) -> "Source":
        path = Path(path)
        if not path.is_file():  # a pipe can be read only once; a missing file or a folder raises here
            return cls.of(path.name, path.read_bytes())
        return cls(path.name, lambda: path.open("rb"), path.stat().st_size)

    def refusal(self, message: Text, row: int | None = None, kind: type[Refused] = Refused) -> Refused:
        return kind(Problem(message, file=self.name, row=row))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            with self.opener() as stream:
                yield stream
        except DAMAGE:
            if not self.packed:
                raise
            raise self.refusal(damaged()) from None

    def head(self, size: int = 8) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def blocks(self, size: int = limits.MB, most: int = limits.STREAM_BYTES) -> Iterator[bytes]:
        total = 0
        with self.open() as stream:
            while block := stream.read(size):
                total += len(block)
                self.check_size(total, most)
                yield block

    def read(self, most: int = limits.TABLE_BYTES) -> bytes:
        return b"".join(self.blocks(most=most))

    def check_size(self, unpacked: int, most: int) -> None:
        if unpacked > max(limits.EXPANSION_FLOOR, self.size * limits.EXPANSION):
            raise self.refusal(
                Text(
                    "The file unpacks to over {times} times its size, which no real data does.", times=limits.EXPANSION
                ),
                kind=TooLarge,
            )
        if unpacked > most:
            raise self.refusal(
                Text("The file holds over {size} MB, which is the limit. Split it.", size=most // limits.MB),
                kind=TooLarge,
            )


def damaged() -> Text:
    return Text("The file is damaged, cut short or protected by a password. Save or download it again.")


def unpack(source: Source) -> list[Source]:
    """The plain files that a file holds: itself, unless it is an archive. A workbook is a plain file."""
    return _Unpacker(source).files(source, 0)


@contextmanager
def zip_of(source: Source) -> Iterator[zipfile.ZipFile]:
    try:
        with _seekable(source) as stream, zipfile.ZipFile(stream) as archive:
            yield archive
    except DAMAGE:
        raise source.refusal(damaged()) from None


def _seekable(source: Source) -> AbstractContextManager[IO[bytes]]:
    return io.BytesIO(source.read()) if source.packed else source.opener()


class _Unpacker:
    """Counts files and bytes across every level, so that nesting does not multiply the limits."""

    def __init__(self, outer: Source) -> None:
        self.outer = outer
        self.count = 0
        self.bytes = 0

    def files(self, source: Source, depth: int) -> list[Source]:
        inner = self._inside(source)
        if inner is None:
            return [source]
        if depth >= limits.ARCHIVE_DEPTH:
            raise source.refusal(
                Text("Archives are nested over {depth} deep.", depth=limits.ARCHIVE_DEPTH), kind=TooLarge
            )
        if not inner:
            raise source.refusal(Text("The archive holds no file."))
        return [file for member in inner for file in self.files(member, depth + 1)]

    def _inside(self, source: Source) -> list[Source] | None:
        head = source.head(10)
        if head.startswith(b"\x1f\x8b"):
            return [self._stream(source, gzip.open, ".gz")]
        if head.startswith(b"BZh") and head[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return [self._stream(source, bz2.open, ".bz2")]
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._members(source)
        return None

    def _stream(self, source: Source, decompress: Callable[..., Any], suffix: str) -> Source:
        name = source.name[: -len(suffix)] if source.name.lower().endswith(suffix) else source.name
        return Source(name, partial(_wrapped, source, decompress), source.size, packed=True)

    def _members(self, source: Source) -> list[Source] | None:
        with zip_of(source) as archive:
            entries = archive.infolist()
        if _WORKBOOK_PARTS & {entry.filename for entry in entries}:
            return None
        entries = [entry for entry in entries if not _is_litter(entry)]
        self.count += len(entries)
        self.bytes += sum(entry.file_size for entry in entries)
        if self.count > limits.ARCHIVE_FILES:
            raise self.outer.refusal(
                Text("The archive holds over {count} files.", count=limits.ARCHIVE_FILES), kind=TooLarge
            )
        self.outer.check_size(self.bytes, limits.STREAM_BYTES)
        return [
            Source(_name(entry), partial(_wrapped, source, partial(_member, entry), True), source.size, packed=True)
            for entry in entries
        ]


def _name(entry: zipfile.ZipInfo) -> str:
    return PurePosixPath(entry.filename.replace("\\", "/")).name


def _is_litter(entry: zipfile.ZipInfo) -> bool:
    name = _name(entry)
    hidden = name.startswith((".", "~$")) or name.lower() in _LITTER or "__MACOSX" in entry.filename
    return hidden or not name or entry.filename.endswith("/")


def _member(entry: zipfile.ZipInfo, stream: IO[bytes]) -> IO[bytes]:
    return zipfile.ZipFile(stream).open(entry)


@contextmanager
def _wrapped(source: Source, wrap: Callable[..., Any], seeks: bool = False) -> Iterator[IO[bytes]]:
    with _seekable(source) if seeks else source.opener() as outer, wrap(outer) as inner:
        yield inner
