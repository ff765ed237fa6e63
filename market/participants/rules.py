"""What a company must state about itself."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from market.foundation import identifiers
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text


@dataclass(frozen=True)
class CompanyDetails:
    name: str
    nif: str
    kind: str
    code: str
    address: str
    postcode: str
    city: str
    province: str
    billing_email: str
    iban: str = ""


def checked(details: CompanyDetails) -> CompanyDetails:
    """The details with their codes in stored form, or every fault at once."""
    checks: dict[str, Callable[[str], str]] = {"nif": identifiers.nif, "code": _code, "postcode": identifiers.postcode}
    if details.iban or details.kind != "distributor":  # a distributor is paid nothing
        checks["iban"] = _iban
    values, problems = {}, []
    for name, check in checks.items():
        try:
            values[name] = check(getattr(details, name))
        except Refused as refusal:
            problems += [Problem(problem.message, field=name) for problem in refusal.problems]
    if problems:
        raise Refused(*problems)
    return replace(details, **values)


def _iban(typed: str) -> str:
    if not typed.strip():
        raise Refused(Text("Give the account into which you want to be paid."))
    return identifiers.iban(typed)


def _code(typed: str) -> str:
    code = typed.strip().upper()
    if not re.fullmatch(r"[A-Z0-9]{4}", code):
        raise Refused(Text("The code takes exactly four letters or digits, with no accents."))
    return code
