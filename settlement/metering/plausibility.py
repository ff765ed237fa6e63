"""The guard behind every reader: new values against the contracted power, the values they replace, and usual prices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import median

import numpy as np

from market.foundation.tables.units import UNITS, unit_named
from market.foundation.text import Text
from settlement.metering.keys import Key
from settlement.metering.series import ENERGIES, PRICES, Kind, Series, from_ms

# Against the contracted power. No site draws twenty times it, and kW read as MW pass that from a 2 % load.
IMPOSSIBLE, HIGH, LOW = 20, 1.5, 1 / 500
LARGEST_SITE_MW = 2000  # impossible where no contracted power is on record
IMPOSSIBLE_SHARE = 0.1  # of the values; fewer are spikes, which only earn a warning
IMPOSSIBLE_PRICE, HIGH_PRICE, LOW_PRICE, PRICES_JUDGED_FROM = 15_000, 1000, 1, 4  # €/MWh, and a count
UNLIKE = 3  # times the values replaced, or a part of them
_SAMPLED_A_DAY = 48
_OF_A_SITE = (Kind.TELEMETRY, Kind.METER, Kind.PROGRAMME)


@dataclass(frozen=True)
class Finding:
    key: Key
    message: Text
    times_too_large: float = 0  # of an impossible series, which cannot be stored as it is


@dataclass
class _Seen:
    """Sizes are MW, or a price."""

    sizes: list[float] = field(default_factory=list)  # a sample of those that are not zero
    peak: float = 0
    peak_at: int = 0
    replaced: float = 0  # the sums of the sizes replaced and of those in their place, each by its length
    replacing: float = 0
    coarser: bool = False


class Guard:
    def __init__(self) -> None:
        self._seen: dict[Key, _Seen] = {}

    def see(self, key: Key, day: Series) -> None:
        if key.kind not in _OF_A_SITE and key.kind not in PRICES:
            return
        seen, day = self._seen.setdefault(key, _Seen()), day.valid()
        if len(day):
            sizes = _sizes(day)
            seen.sizes += filter(None, sizes[:: len(sizes) // _SAMPLED_A_DAY + 1].tolist())
            if sizes[top := sizes.argmax()] > seen.peak:
                seen.peak, seen.peak_at = float(sizes[top]), int(day.times[top])

    def compare(self, key: Key, replacing: Series, gone: Series) -> None:
        """`gone` are the stored values whose place `replacing` takes."""
        gone, replacing = gone.valid(), replacing.valid()
        if key in self._seen and len(gone) and len(replacing):
            seen = self._seen[key]
            seen.replaced += float(_sizes(gone).mean()) * len(gone)
            seen.replacing += float(_sizes(replacing).mean()) * len(gone)
            seen.coarser |= key.kind in PRICES and replacing.minutes.max() > gone.minutes.max()

    @property
    def sites(self) -> list[Key]:
        """The series that have a contracted power to be compared with."""
        return [key for key, seen in self._seen.items() if key.kind in _OF_A_SITE and seen.peak]

    def findings(self, names: Mapping[Key, str], contracted_mw: Mapping[Key, Decimal]) -> Iterator[Finding]:
        for key, seen in self._seen.items():
            name = names[key] or Text("The price")
            if key.kind in PRICES:
                found = list(_against_usual_prices(key, seen))
            else:
                found = list(_against_the_contract(key, name, seen, contracted_mw.get(key)))
            yield from found
            if not any(finding.times_too_large for finding in found):
                yield from (Finding(key, message) for message in _against_the_stored(name, seen))


def likely_unit(read_in: str, times_too_large: float) -> str:
    """The largest unit, below the one that a table was read in, in which its values would be possible."""
    given = unit_named(read_in)
    if given is None:
        return ""
    smaller = [unit for unit in UNITS.values() if unit.measures == given.measures and unit.power < given.power]
    fitting = [unit for unit in smaller if times_too_large <= 10 ** (given.power - unit.power) * 2]
    return max(fitting, key=lambda unit: unit.power).name if fitting else ""


def is_like(new: Series, known: Series) -> bool:
    """Whether its peak is near enough that of some accepted values to need no look at the register."""
    peak, usual = (int(np.abs(series.valid().values).max(initial=0)) for series in (new, known))
    return usual / UNLIKE <= peak <= usual * HIGH


def _sizes(series: Series) -> np.ndarray:
    sizes = np.abs(series.values) / 10**series.kind.places
    return sizes * 0.06 / series.minutes if series.kind in ENERGIES else sizes


def _shown(size: float, digits: int = 5) -> Decimal:
    return Decimal(f"{Decimal(f'{size:.{digits}g}').normalize():f}")


def _against_the_contract(key: Key, name: object, seen: _Seen, contracted: Decimal | None) -> Iterator[Finding]:
    mw = float(contracted or 0)
    impossible = [size for size in seen.sizes if size > (mw * IMPOSSIBLE or LARGEST_SITE_MW)]
    known = _shown(mw)
    if impossible and len(impossible) >= IMPOSSIBLE_SHARE * len(seen.sizes):
        size = _shown(median(impossible))
        message = (
            Text(
                "{name} is at about {size} MW, with {contracted} MW contracted. Check the file's unit.",
                name=name,
                size=size,
                contracted=known,
            )
            if mw
            else Text("{name} is at about {size} MW, which no site is. Check the file's unit.", name=name, size=size)
        )
        yield Finding(key, message, median(impossible) / (mw * HIGH or LARGEST_SITE_MW))
    elif mw and seen.peak > mw * HIGH:
        message = Text(
            "{name} reaches {size} MW at {time}, with {contracted} MW contracted.",
            name=name,
            size=_shown(seen.peak),
            time=from_ms(seen.peak_at),
            contracted=known,
        )
        yield Finding(key, message)
    elif 0 < seen.peak < mw * LOW:
        message = Text(
            "{name} never passes {size} MW, with {contracted} MW contracted. Check the file's unit.",
            name=name,
            size=_shown(seen.peak),
            contracted=known,
        )
        yield Finding(key, message)


def _against_usual_prices(key: Key, seen: _Seen) -> Iterator[Finding]:
    usual = median(seen.sizes) if seen.sizes else 0
    if usual > HIGH_PRICE or (len(seen.sizes) >= PRICES_JUDGED_FROM and seen.peak < LOW_PRICE):
        message = Text(
            "The prices are about {size} €/MWh, far from the usual. Check the file's unit.", size=_shown(usual)
        )
        impossible = usual > IMPOSSIBLE_PRICE and len(seen.sizes) >= PRICES_JUDGED_FROM
        yield Finding(key, message, usual / HIGH_PRICE * impossible)


def _against_the_stored(name: object, seen: _Seen) -> Iterator[Text]:
    if seen.coarser:
        yield Text("These prices last longer than the accepted ones that they replace, such as hours over quarters.")
    if seen.replaced and not seen.replacing:
        yield Text("{name} is zero wherever it replaces accepted values, which were not.", name=name)
    elif seen.replaced and not 1 / UNLIKE < (ratio := seen.replacing / seen.replaced) < UNLIKE:
        times = _shown(ratio, 2)
        yield Text("{name} is about {times} times the accepted values that it replaces.", name=name, times=times)
