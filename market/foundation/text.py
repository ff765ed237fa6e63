"""Sentences that are translated when they are read, so that pure rules can speak without Django."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Protocol

from market.foundation.time.local import to_local

LANGUAGES = ("es", "en")
_SPANISH_MARKS = str.maketrans(",.", ".,")


class Translator(Protocol):
    def language(self) -> str: ...
    def translate(self, template: str) -> str: ...
    def override(self, language: str) -> Any: ...


class _English:
    def language(self) -> str:
        return "en"

    def translate(self, template: str) -> str:
        return template

    @contextmanager
    def override(self, language: str) -> Iterator[None]:
        yield


_translator: Translator = _English()


def use_translator(translator: Translator) -> None:
    global _translator
    _translator = translator


def language() -> str:
    return _translator.language()


def in_language(code: str, words: object) -> str:
    with _translator.override(code):
        return str(words)


class Text:
    """An English template with `{name}` places, and their values: `Text("Over {mw} MW.", mw=limit)`.

    Decimals, dates and times among the values are written as the reader's language writes them.
    """

    def __init__(self, template: str, /, **values: object) -> None:
        self.template = template
        self.values = values

    def __str__(self) -> str:
        shown = {name: show(value) for name, value in self.values.items()}
        return _translator.translate(self.template).format(**shown)

    def __repr__(self) -> str:
        return f"Text({self.in_language('en')!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Text) and self.in_language("en") == other.in_language("en")

    def __hash__(self) -> int:
        return hash(self.in_language("en"))

    def in_language(self, code: str) -> str:
        return in_language(code, self)

    def stored(self) -> dict[str, str]:
        """Every language's wording, so that a stored sentence survives a reworded template."""
        return {code: self.in_language(code) for code in LANGUAGES}


class StoredText(Text):
    """A sentence already worded in each language."""

    def __init__(self, wordings: Mapping[str, str]) -> None:
        super().__init__(wordings.get("en", ""))
        self.wordings = wordings

    def __str__(self) -> str:
        return self.wordings.get(language(), self.template)


def verbatim(words: str) -> Text:
    """Someone's own words, the same in every language."""
    return StoredText(dict.fromkeys(LANGUAGES, words))


def joined(sentences: Iterable[Text]) -> Text:
    """One after another."""
    parts = list(sentences)
    return StoredText({code: " ".join(part.in_language(code) for part in parts) for code in LANGUAGES})


def show_number(value: Decimal | int, places: int | None = None) -> str:
    """`1.250,50` in Spanish and `1,250.50` in English. Without `places`, as many as the value has."""
    return show_numbers([value], places)[0]


def show_numbers(values: Iterable[Decimal | int | None], places: int | None = None) -> list[str]:
    """The same for a column, in which None is left empty."""
    shape = ",f" if places is None else f",.{places}f"
    written = ["" if value is None else format(Decimal(value) + 0, shape) for value in values]
    return [number.translate(_SPANISH_MARKS) for number in written] if language() == "es" else written


def show(value: object) -> str:
    """A value as a person reads it; times are those of Madrid."""
    if isinstance(value, Decimal):
        return show_number(value)
    if isinstance(value, datetime):
        local = to_local(value) if value.tzinfo else value
        iso = local.isoformat()  # several times faster than strftime, for a chart's thousand rows
        return f"{iso[8:10]}/{iso[5:7]}/{iso[:4]} {iso[11 : 19 if local.second else 16]}"
    if isinstance(value, date):
        return value.strftime("%d/%m/%Y")
    return str(value)
