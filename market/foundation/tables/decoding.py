"""Text files in any of the encodings that Windows and spreadsheets write, as UTF-8 with Unix line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from market.foundation.tables import limits
from market.foundation.tables.sources import Source
from market.foundation.text import Text

_BINARY = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ", b"PAR1", b"{\\rtf")
_STRAY = re.compile("[\udc80-\udcff]")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# What Windows-1252 text does not hold: unused bytes, long runs of accents, or signs inside a word (MS-DOS accents).
_FOREIGN = re.compile(
    "[\udc81\udc8d\udc8f\udc90\udc9d]|[\udc80-\udc9f\udca1-\udcff]{4}|[a-zA-Z][\udc82\udca1-\udca5][a-z]"
    "|[\udc80-\udcff][\u0100-\u1fff\u3000-\ud7ff\ue000-\U0001efff]|[\u0100-\u1fff\u3000-\ud7ff\ue000-\U0001efff][\udc80-\udcff]"
)


def utf8_blocks(source: Source, size: int = limits.MB, most: int = limits.TABLE_BYTES) -> Iterator[bytes]:
    """Blocks of whole lines."""
    rest = b""
    for block in chain(_narrow(source, size, most), [b""]):
        # A final CR may be half of a CRLF, so it waits for the next block.
        cut = block.rfind(b"\n") + 1
        cut = block.rfind(b"\r", cut, -1) + 1 or cut
        lines, rest = (rest + memoryview(block)[:cut], block[cut:]) if cut or not block else (b"", rest + block)
        if len(rest) > limits.LINE_BYTES:
            raise source.refusal(Text("A line is over {size} MB long: this is not a table.", size=1))
        if b"\r" in lines:
            lines = lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if lines:
            yield _as_utf8(source, lines)


def count_lines(block: bytes) -> int:
    return block.count(b"\n") + (not block.endswith(b"\n"))


def lines(source: Source, most: int = limits.TABLE_BYTES) -> Iterator[str]:
    for block in utf8_blocks(source, 1 << 16, most):
        yield from (f"{line}\n" for line in block.decode().removesuffix("\n").split("\n"))


def text(source: Source) -> str:
    return _as_utf8(source, b"".join(_narrow(source, limits.MB, limits.TABLE_BYTES))).decode()


def opening(source: Source) -> str:
    """The first few thousand characters, to tell the format by."""
    return next(_narrow(source, 4096, limits.TABLE_BYTES), b"").decode(errors="replace")


def _narrow(source: Source, size: int, most: int) -> Iterator[bytes]:
    """The bytes with no byte-order mark, and with UTF-16 and UTF-32 turned into UTF-8."""
    blocks = source.blocks(size, most)
    first = next(blocks, b"")
    encoding = _wide_encoding(first)
    if first.startswith(_BINARY) or (encoding is None and first[:512].count(b"\0") > 8):
        raise source.refusal(Text("This is not a spreadsheet or a text file. Send xlsx, xls, ods or CSV."))
    if encoding is None:
        while first.startswith(codecs.BOM_UTF8):
            first = first[3:]
        yield from filter(None, chain([first], blocks))
        return
    try:
        for piece in codecs.iterdecode(chain([first], blocks), encoding):
            yield piece.removeprefix("\ufeff").encode()
    except UnicodeError:
        raise source.refusal(Text("The file's UTF-16 text is damaged or cut short.")) from None


def _wide_encoding(first: bytes) -> str | None:
    if first.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = first[:200:2], first[1:200:2]
    if odd and odd.count(0) > len(odd) * 0.8 and 0 not in even:
        return "utf-16-le"
    if odd and even.count(0) > len(even) * 0.8 and 0 not in odd:
        return "utf-16-be"
    return None


def _as_utf8(source: Source, data: bytes) -> bytes:
    """A byte that is not UTF-8 is Windows-1252, which also mends a file edited under both."""
    if data.isascii():
        return data
    decoded = data.decode(errors="surrogateescape")
    if not _STRAY.search(decoded):
        return data
    if foreign := _FOREIGN.search(decoded):
        near = decoded[max(0, foreign.start() - 20) : foreign.end() + 10].translate(_WINDOWS)
        raise source.refusal(
            Text(
                "The encoding is not UTF-8, UTF-16 or Windows-1252 (near “{text}”). Save the file as CSV UTF-8.",
                text="".join(filter(str.isprintable, near)),
            )
        )
    return decoded.translate(_WINDOWS).encode()
