"""An upload's series, kept compressed in a temporary file while it is read."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from tempfile import SpooledTemporaryFile

from market.foundation.tables.limits import MB
from settlement.metering import codec
from settlement.metering.keys import Key
from settlement.metering.merging import combined
from settlement.metering.series import Series

Slot = tuple[int, int]  # offset and length


class Spool:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(8 * MB)  # noqa: SIM115
        self._size = 0
        self._pieces: dict[Key, dict[date, list[tuple[int, Slot]]]] = defaultdict(lambda: defaultdict(list))

    def close(self) -> None:
        self._file.close()

    def put(self, data: bytes) -> Slot:
        self._file.seek(self._size)
        self._file.write(data)
        self._size += len(data)
        return self._size - len(data), len(data)

    def get(self, slot: Slot) -> bytes:
        self._file.seek(slot[0])
        return self._file.read(slot[1])

    def add(self, key: Key, file: int, piece: Series) -> None:
        for day, part in piece.by_day():
            self._pieces[key][day].append((file, self.put(codec.encode(part))))

    def keys(self) -> list[Key]:
        return list(self._pieces)

    def days(self, key: Key, label: str, files: list[str]) -> Iterator[tuple[date, list[Series], Slot | None]]:
        """Each day's series from each file that has it; and its bytes, if they need no joining."""
        for day, pieces in sorted(self._pieces[key].items()):
            layers = [
                combined([codec.decode(key.kind, [self.get(slot) for _, slot in own], label)], files[file])
                for file, own in groupby(pieces, key=lambda piece: piece[0])
            ]
            yield day, layers, pieces[0][1] if len(pieces) == 1 else None
