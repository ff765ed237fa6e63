"""A meter's running register, which is turned into the energy of each interval."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from market.foundation.tables.grids import Grid
from market.foundation.text import Text
from settlement.metering.formats.notes import Notes
from settlement.metering.series import LENGTHS, MINUTE

# With no word in the header, a register must be too large for an interval's energy, and far above its own steps.
UNNAMED_FROM_KWH, UNNAMED_TIMES_A_STEP, UNNAMED_READINGS = 50_000, 100, 5
# A young register of a large site is nearer its steps, and shows itself by rising at every reading for longer.
YOUNG_TIMES_A_STEP, YOUNG_READINGS = 5, 12


class Count(NamedTuple):
    at: int
    kwh: Decimal
    row: int
    flags: int


def is_running(values: Sequence[Decimal], named: bool | None) -> bool:
    """`values` are in time order, and `named` is what `labels.says_running` makes of the header."""
    steps = [later - earlier for earlier, later in pairwise(values)]
    if not steps:
        return bool(named)
    rises = [step for step in steps if step > 0]
    falls = [(earlier, later) for earlier, later in pairwise(values) if later < earlier]
    only_resets = len(falls) <= (len(steps) + 15) // 20 and all(later * 2 < earlier for earlier, later in falls)
    if named:
        return len(falls) * 4 <= len(steps)
    if not only_resets or len(rises) * 3 < len(steps):
        return False
    if named is None:
        return len(rises) >= 4 or (len(rises) >= 2 and values[0] >= UNNAMED_TIMES_A_STEP * median(rises))
    young = len(values) >= YOUNG_READINGS and len(rises) == len(steps)
    times = YOUNG_TIMES_A_STEP if young else UNNAMED_TIMES_A_STEP
    large = values[0] >= max(Decimal(UNNAMED_FROM_KWH), times * median(rises))
    return large and len(values) >= UNNAMED_READINGS


def only_rises(values: Sequence[Decimal], named: bool | None) -> bool:
    """For long enough that consumption is unlikely to; or for less, with some other sign of a register."""
    least = 3 if named is None or (values and values[0] >= UNNAMED_FROM_KWH) else 8
    return len(values) >= least and all(earlier < later for earlier, later in pairwise(values))


def differences(counts: Sequence[Count], grid: Grid, notes: Notes) -> Iterator[tuple[int, int, int, Decimal, int]]:
    """Row, start, minutes, kWh and flags. Of readings under five minutes apart, only each quarter's is used."""
    if any(0 < later.at - earlier.at < LENGTHS[0] * MINUTE for earlier, later in pairwise(counts)):
        counts = [count for count in counts if count.at % (15 * MINUTE) == 0]
    for earlier, later in pairwise(counts):
        span = later.at - earlier.at
        if not span:
            if later.kwh != earlier.kwh:
                notes.fault(grid.problem(Text("Row {other} gives another reading.", other=earlier.row), later.row))
        elif later.kwh < earlier.kwh:
            fell = Text(
                "The register goes back, which leaves a gap: {count} times, of which this is the first.", count=0
            )
            notes.count(grid.problem(fell, later.row))
        elif span / MINUTE not in LENGTHS or earlier.at % span:
            apart = Text(
                "Readings that do not bound a quarter or an hour leave a gap: {count}, of which this is the first.",
                count=0,
            )
            notes.count(grid.problem(apart, later.row))
        else:
            yield later.row, earlier.at, span // MINUTE, later.kwh - earlier.kwh, earlier.flags | later.flags
