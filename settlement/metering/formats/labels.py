"""What the words of a header or a tag say: whose values, of which quantity, and for which country."""

import re
from dataclasses import dataclass
from functools import lru_cache

from market.foundation.tables.units import Unit, fold, unit_named

_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[kKM]W)|(?<=\d)(?=[A-Z][a-z]{2})")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09", "()")
_SEPARATORS = " _./:\\|-"
_BRACKETED = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")
_LAST_UNIT = re.compile(r"(?:(?<![a-z0-9])|(?<=\d)(?=[km]))((?:[kmg] ?)?wh?)$", re.I)
_MEASURE = (
    r"(?:total[ _]?)?active[ _]?(?:power|energy)|(?:pot[eè]ncia|energ[ií]a)[ _]?activa|p[ _.]?activa"
    r"|power|pot[eè]ncia|energy|energ[ií]a|value|valor"
)
_TRAILING_MEASURE = re.compile(rf"[ _./:\\|-]+(?:{_MEASURE})$|[_./:\\]p$", re.I)
_LEADING_MEASURE = re.compile(r"^(?:active[ _]power|pot[eè]ncia[ _]activa)[ _./:-]+", re.I)
_OTHER_UNITS = r"[km]?va(?:r[hlc]?|h)?|hz|amps?|amperios?|volts?|voltios?|kv|ka"
_NEVER_ACTIVE = re.compile(
    rf"\b(?:reactiv\w*|aparent\w*|apparent|{_OTHER_UNITS.removesuffix('|kv|ka')}|cos ?(?:phi|fi)?|pf|fp|thd\w*"
    r"|power factor|factor (?:de )?potencia|set ?point|consigna|contratada|contracted)\b"
)
_OTHER_QUANTITY = re.compile(
    r"\b(?:corriente|corrent|current|intensi[dt]a[dt]|tensio\w*|voltaje|voltage|frecuencia|frequenc\w+|freq"
    r"|temp|temperatur\w+|presion|pressure|caudal|flow|kv|ka|[iuv] ?l[123]|[qs] tot(?:al)?)\b"
)
_EXPORT = re.compile(
    r"\b(?:excedent\w*|vertid\w*|abocad\w*|export\w*|genera(?:cio\w*|tion|da|ted)|salient\w*|sortint|ehex|surplus"
    r"|autocons\w*|self ?consumption|in[yj]ect\w*|as)\b"
)
_EXTREME = re.compile(r"\b(?:max|min|maxim\w+|minim\w+|peak)\b")
_ENERGY = re.compile(r"\b(?:energia|energy)\b")
_RUNNING = re.compile(
    r"\b(?:acumul\w*|acum|accumul\w*|cumulat\w*|running|register|totali[zst]+\w+|counter|contador|comptador"
    r"|odometer|index|indice|absolut\w*)\b"
)
_MAYBE_RUNNING = re.compile(r"\b(?:lectura|reading|registro|total|delivered)\b")
_SPAIN = re.compile(r"\b(?:espan\w+|espany\w+|spain|spanish|peninsul\w+|10yes|bzn es)\b")
_ABROAD = re.compile(
    r"\b(?:portug\w+|franc(?:ia|e|es|esa|a)|french|aleman\w*|german\w*|ital\w+|belgi\w+|paises bajos|netherlands"
    r"|reino unido|united kingdom|marruecos|marroqui|morocco|andorra|canarias|baleares|ceuta|melilla"
    r"|10y(?!es)\w+|bzn (?!es\b)\w+)\b"
)
_COUNTRY_CODES = {"pt", "fr", "de", "it", "be", "nl", "uk", "gb", "ch", "at", "ma"}
_INTRADAY = re.compile(r"intra ?-?(?:diari|day)|\bida ?[123]\b|\bpibc")


@lru_cache(maxsize=8192)
def words(text: str) -> str:
    """`UF1_ReactivePower` is `uf1 reactive power`."""
    return " ".join(re.findall(r"[a-z0-9]+", fold(_CAMEL.sub(" ", text[:300]))))


@dataclass(frozen=True)
class Label:
    """`Planta/UF2/kW` is the series `Planta/UF2`, in kW."""

    name: str
    unit: Unit | None
    foreign: bool  # it is neither active power, nor energy taken from the grid, nor a price


@lru_cache(maxsize=8192)
def label(written: str, under: str = "") -> Label:
    """`under` is what other cells say of it: a unit, or a description."""
    written = written.translate(_WIDE_BRACKETS)
    notes = [note.strip() for note in _BRACKETED.findall(written)]
    name = _BRACKETED.sub(lambda found: "" if unit_named(found[1]) else found[0], written).strip()
    unit = next(filter(None, map(unit_named, notes)), None)
    if last := _LAST_UNIT.search(name):
        name, unit = name[: last.start()].rstrip(_SEPARATORS), unit or unit_named(last[1])
    unit = unit or unit_in(name) or unit_named(under) or unit_in(under)
    said = words(f"{written} {under}")
    if unit:
        exported = unit.measures == "energy" and _EXPORT.search(said)
        foreign = bool(unit.measures in ("voltage", "time") or _NEVER_ACTIVE.search(said) or exported)
    else:
        symbols = any(is_other_unit(note) for note in (*notes, under.strip("()[] ")))
        foreign = symbols or any(kind.search(said) for kind in (_NEVER_ACTIVE, _OTHER_QUANTITY, _ENERGY))
    return Label(_LEADING_MEASURE.sub("", _TRAILING_MEASURE.sub("", name)), unit, foreign)


def unit_in(text: str) -> Unit | None:
    """Named anywhere in a sentence. A lone V or W there is as likely a name."""
    found = (unit_named(word) for word in re.findall(r"(?:eur|cent)/[km]wh?|[a-z]{2,}", fold(_CAMEL.sub(" ", text))))
    return next((unit for unit in found if unit and unit.measures in ("power", "energy", "price")), None)


def is_other_unit(text: str) -> bool:
    return bool(re.fullmatch(rf"{_OTHER_UNITS}|m?a|v|%|[°o]? ?c|m?bar|rpm|p\.?u\.?|m3(?:/h)?|t/h|l/s", fold(text)))


def is_extreme(text: str) -> bool:
    return bool(_EXTREME.search(words(text)))


def says_price(text: str) -> bool:
    return bool(re.search(r"\b(?:precios?|prices?|preus?)\b", words(text)))


def says_running(text: str) -> bool | None:
    """Whether it names a register that only ever rises. None if it may, as `Reading` does."""
    said = words(text)
    return True if _RUNNING.search(said) else None if _MAYBE_RUNNING.search(said) else False


def is_spanish(text: str) -> bool | None:
    """Whether it names peninsular Spain, or only somewhere else. None if it names no place."""
    said = words(text)
    codes = {code.lower() for code in re.findall(r"(?<![A-Za-z])[A-Z]{2}(?![A-Za-z])", text)} | {said}
    if " " in text.strip() and text.isupper():  # in a sentence in capitals, DE and ES are words
        codes -= {"de", "es", "at", "be", "it"}
    if _SPAIN.search(said) or "es" in codes:
        return True
    return False if _ABROAD.search(said) or codes & _COUNTRY_CODES else None


def quarter_of_day(text: str) -> int | None:
    """`h2q1` is the day's fifth."""
    found = re.fullmatch(r"h(\d\d?)q([1-4])", text, re.A)
    return int(found[1]) * 4 + int(found[2]) - 4 if found else None


def is_intraday(text: str) -> bool:
    return bool(_INTRADAY.search(fold(text).replace("_", " ")))
