"""Series kept compressed in a temporary file while they are read, so that memory does not grow with them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date
from itertools import groupby
from tempfile import SpooledTemporaryFile

import numpy as np

from market.foundation.errors import Problem
from market.foundation.tables.limits import MB
from market.foundation.text import Text
from settlement.metering import codec
from settlement.metering.formats.curves import version_of
from settlement.metering.merging import changed_by, combined, overlaid
from settlement.metering.series import Kind, Series, from_ms

Slot = tuple[int, int]  # offset and length
_AT_HAND_BYTES = 2000  # a live post is not worth decoding again


class Spool:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(8 * MB)  # noqa: SIM115
        self._size = 0
        self._at_hand: dict[Slot, Series] = {}
        self._pieces: dict[Hashable, dict[date, list[tuple[int, Slot]]]] = defaultdict(lambda: defaultdict(list))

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

    def add(self, key: Hashable, file: int, piece: Series) -> None:
        for day, part in piece.by_day():
            self._pieces[key][day].append((file, slot := self.put(codec.encode(part))))
            if self._size < _AT_HAND_BYTES:
                self._at_hand[slot] = part[np.arange(len(part))]  # a copy, which keeps no larger piece alive

    def series(self, kind: Kind, slots: Sequence[Slot], id: str = "") -> Series:
        if len(slots) == 1 and (own := self._at_hand.get(slots[0])):
            return Series(kind, id, own.times, own.values, own.minutes, own.flags)
        return codec.decode(kind, [self.get(slot) for slot in slots], id)

    def days(
        self, key: Hashable, kind: Kind, label: str, files: Sequence[str], warn: Callable[[Problem], None]
    ) -> Iterator[tuple[date, Series, Slot]]:
        """Each day's pieces made one, with a later file laid over an earlier one."""
        warned = False
        for day, pieces in sorted(self._pieces.pop(key, {}).items()):
            by_file = [(files[file], [slot for _, slot in own]) for file, own in groupby(pieces, lambda p: p[0])]
            layers = [combined([self.series(kind, slots, label)], name) for name, slots in by_file]
            if not warned and not all(version_of(name) for name, _ in by_file) and (warning := _overridden(layers)):
                warn(warning)
                warned = True
            series = overlaid(layers)
            yield day, series, pieces[0][1] if len(pieces) == 1 else self.put(codec.encode(series))


def _overridden(layers: list[Series]) -> Problem | None:
    for count in range(1, len(layers)):
        if len(changed := changed_by(overlaid(layers[:count]), layers[count])):
            name, time = changed.id or changed.kind.value, from_ms(changed.times[0])
            message = Text("Two files differ on {name} from {time}. The later file was taken.", name=name, time=time)
            return Problem(message)
    return None
