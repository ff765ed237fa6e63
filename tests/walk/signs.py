"""What must not be in a page: a sealed figure, another company's names, or the program's own notation."""

import re
from collections import defaultdict

from market.alerts.models import Contact
from market.participants.models import Company, User
from market.register.models import Installation, PhysicalUnit, SupplyPoint, Unit

RAW = re.compile(
    r"\{\{|\{%|\{[a-z_]+\}|%\(\w+\)[sd]|\b(?:Decimal|Fraction|Text|Number|Link|Badge|Code)\(|datetime\.\w+\("
    r"|\bobject (?:at 0x|\()|<(?:QuerySet|function|bound method|class|generator)|\b(?:None|True|False|NaN)\b"
    r"|\['|\{'|\('|\b\dE[+-]\d|&(?:amp|lt|quot|#x27);|</?(?:a|span|code|br|p)[ >]"
)

_NAMES = [
    (Company, "", ["nif", "iban", "billing_email"]),
    (User, "company__", ["email"]),
    (Contact, "company__", ["name"]),
    (Unit, "company__", ["code"]),
    (PhysicalUnit, "unit__company__", ["name"]),
    (Installation, "unit__company__", ["name"]),
    (SupplyPoint, "unit__company__", ["cups"]),
]


def figure(*values):
    """Finds any of the numbers, with either language's marks and any trailing zeros."""

    def spelt(value):
        whole, _, decimals = f"{value:,}".partition(".")
        return whole.replace(",", "[.,\u00a0\u202f]?") + (rf"[.,]{decimals}0*" if decimals else "")

    return re.compile(rf"(?<!\w)(?<!\d\.)(?:{'|'.join(map(spelt, values))})(?!\w)")


def any_of(*words):
    return re.compile("|".join(map(re.escape, words)))


def foreign_names():
    """By company code, a pattern of the units, UFs, sites, people and accounts that are only others'."""
    owners = defaultdict(set)
    for model, path, fields in _NAMES:
        for code, *names in model.objects.values_list(f"{path}code", *fields):
            for name in filter(None, names):
                owners[name].add(code)
    theirs = {
        code: [re.escape(name) for name, codes in owners.items() if code not in codes and None not in codes]
        for code in ["", *Company.objects.values_list("code", flat=True)]
    }
    return {code: re.compile(rf"\b(?:{'|'.join(names)})\b") for code, names in theirs.items()}


def finds(pattern, text):
    """The first match with its surroundings, as a list for a test to gather."""
    match = pattern.search(text)
    return [" ".join(text[max(0, match.start() - 50) : match.end() + 30].split())] if match else []
