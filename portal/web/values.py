"""Values that know both how they look on a page and what they are in a spreadsheet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from html import escape, unescape
from typing import Any, Literal

from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from market.foundation.access import SYSTEM
from market.foundation.months import month_text
from market.foundation.numbers import rounded
from market.foundation.text import show, show_number
from market.foundation.time.local import to_local

_TAG = re.compile("<[^>]*>")  # enough for markup of our own, in which any other "<" is escaped

Tone = Literal["neutral", "info", "good", "warning", "bad"]


class Value:
    def raw(self) -> object:
        raise NotImplementedError

    def html(self) -> SafeString:
        raise NotImplementedError

    def rank(self) -> object:
        """What a table sorts it by."""
        return self.raw()

    def __str__(self) -> str:
        return self.html()

    def __html__(self) -> str:
        return self.html()


@dataclass(frozen=True)
class Number(Value):
    value: Decimal | int | None
    places: int | None = None
    unit: str = ""

    def raw(self) -> object:
        return self.value

    def html(self) -> SafeString:
        if self.value is None:
            return html(None)
        value = self.value if self.places is None else rounded(self.value, self.places)
        text = f"{show_number(value)}\u00a0{self.unit}".strip().replace("-", "−", 1 if value < 0 else 0)
        owed = value < 0 and self.unit == "€"  # a negative power is only consumption
        return SafeString(f'<span class="figure{" negative" if owed else ""}">{escape(text)}</span>')


def euros(amount: Decimal | int | None) -> Number:
    return Number(amount, 2, "€")


def whole_euros(amount: Decimal | int) -> Number:
    """For a sentence or an estimate. Under 100 € the cents still matter."""
    return Number(amount, 2 if 0 < abs(Decimal(amount)) < 100 else 0, "€")


def about_megawatts(value: Decimal | None) -> Number:
    """A measured or mean power: to a tenth, or to the kilowatt under 1 MW, with no trailing zeros."""
    return megawatts(None if value is None else rounded(value, 3 if abs(value) < 1 else 1))


def percent(share: Decimal) -> Number:
    """Of a share of one. What is neither nothing nor all never reads as 0 % or 100 %."""
    return Number(min(max(share * 100, Decimal(1)), Decimal(99)) if 0 < share < 1 else share * 100, 0, "%")


def sentence(words: str, **parts: object) -> SafeString:
    """Translated words with values in their `{places}`: figures, links, or text, which is escaped."""
    return format_html(escape(words, quote=False), **{name: html(part) for name, part in parts.items()})


def megawatts(value: Decimal | int | None) -> Number:
    return Number(None if value is None else Decimal(value).normalize(), unit="MW")


def clock_time(moment: datetime) -> str:
    return f"{to_local(moment):%H:%M}"


def month_name(month: date) -> str:
    return str(month_text(month))


@dataclass(frozen=True)
class Month(Value):
    """A month on its own, in a cell or a fact. It sorts by date."""

    first_day: date
    exported: str = ""  # a `strftime` format, where the spreadsheet has figures in place of words

    def raw(self) -> object:
        return self.first_day.strftime(self.exported) if self.exported else capfirst(month_name(self.first_day))

    def html(self) -> SafeString:
        return format_html('<span class="nowrap">{}</span>', capfirst(month_name(self.first_day)))

    def rank(self) -> object:
        return self.first_day


@dataclass(frozen=True)
class Sorted(Value):
    """Words for a quantity, which sort by the quantity: 9 min comes before 2 h."""

    words: str
    quantity: int | date

    def raw(self) -> object:
        return self.words

    def html(self) -> SafeString:
        return format_html('<span class="nowrap">{}</span>', self.words)

    def rank(self) -> object:
        return self.quantity


@dataclass(frozen=True)
class Link(Value):
    label: object
    url: str

    def raw(self) -> object:
        return raw(self.label)

    def html(self) -> SafeString:
        return format_html('<a href="{}">{}</a>', self.url, html(self.label))

    def rank(self) -> object:
        return rank(self.label)


@dataclass(frozen=True)
class Badge(Value):
    label: object
    tone: Tone = "neutral"

    def raw(self) -> object:
        return str(self.label)

    def html(self) -> SafeString:
        return format_html('<span class="badge {}">{}</span>', self.tone, self.label)


def state_badge(row: Any, tones: Mapping[str, Tone]) -> Badge:
    """For a model with a `state`. One that `tones` leaves out is neutral."""
    return Badge(row.get_state_display(), tones.get(row.state, "neutral"))


@dataclass(frozen=True)
class Code(Value):
    """A rule id, a CUPS, a hash."""

    text: str

    def raw(self) -> object:
        return self.text

    def html(self) -> SafeString:
        return format_html("<code>{}</code>", self.text)


class Digest(Code):
    """A hash in a table: its start on the page, and all of it in an export."""

    def html(self) -> SafeString:
        return format_html('<code title="{}">{}…</code>', self.text, self.text[:16])


def raw(value: object) -> object:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, SafeString):
        return plain_text(value)
    return value.raw() if isinstance(value, Value) else value


def plain_text(value: object) -> str:
    """What a reader of the page sees of it."""
    return unescape(_TAG.sub("", html(value)))


def rank(value: object) -> object:
    return value.rank() if isinstance(value, Value) else raw(value)


def html(value: object) -> SafeString:
    if isinstance(value, Value):
        return value.html()
    if value is None or value == "":
        return SafeString('<span class="muted">—</span>')
    if isinstance(value, date):
        return format_html('<span class="figure">{}</span>', show(value))
    return conditional_escape(value if isinstance(value, str) else show(raw(value)))


def is_numeric(value: object) -> bool:
    return isinstance(value, Number) or (not isinstance(value, str) and isinstance(raw(value), Decimal | int))


def who(name: str) -> str:
    """The name kept beside an act. The scheduler's is translated."""
    return _("System") if name == SYSTEM.name else name
