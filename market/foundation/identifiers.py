"""Official codes, taken with any spacing or case and given back in their one stored form."""

import re

from stdnum import iban as std_iban
from stdnum.es import cups as std_cups
from stdnum.es import nif as std_nif
from stdnum.exceptions import InvalidChecksum, ValidationError

from market.foundation.errors import Refused
from market.foundation.text import Text

CUPS_SHAPE = re.compile(r"ES\d{16}[A-Z]{2}(\d[A-Z])?", re.A)
_PART_OF_CUPS = re.compile(r"((?:ES)?\d{4,16}(?:[A-Z]{1,2})?)(?:(?<=[A-Z]{2})\d[A-Z]?)?", re.A)
# The countries of the SEPA schemes, by their IBAN's letters. A transfer that leaves the EEA must carry addresses.
EEA = frozenset("AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK".split())  # noqa: SIM905
SEPA = EEA | {"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"}


def compact(typed: str) -> str:
    return re.sub(r"[\s.\-\u200b]", "", typed).upper()


def cups(typed: str) -> str:
    """REG-2: the 20 characters that identify the supply."""
    code = compact(typed)
    if not CUPS_SHAPE.fullmatch(code):
        raise Refused(
            Text(
                "“{value}” is not a CUPS: it takes ES, 16 digits and 2 check letters, and may end in 0F or the like.",
                value=typed.strip(),
            )
        )
    if std_cups.calc_check_digits(code) != code[18:20]:
        raise Refused(Text("The check letters of CUPS {value} do not match its digits.", value=code))
    return code[:20]


def sought_cups(typed: str) -> str:
    """A search for a CUPS, or for part of one, as CUPS are stored. Any other search comes back as it is."""
    found = _PART_OF_CUPS.fullmatch(compact(typed))
    return found[1] if found else typed


def nif(typed: str) -> str:
    try:
        return str(std_nif.validate(compact(typed)))
    except InvalidChecksum:
        raise Refused(Text("The check character of NIF {value} is wrong.", value=compact(typed))) from None
    except ValidationError:
        raise Refused(Text("“{value}” is not a Spanish tax number (NIF).", value=typed.strip())) from None


def iban(typed: str) -> str:
    try:
        return str(std_iban.validate(compact(typed)))
    except InvalidChecksum:
        raise Refused(Text("The check digits of IBAN {value} are wrong.", value=compact(typed))) from None
    except ValidationError:
        raise Refused(Text("“{value}” is not an IBAN.", value=typed.strip())) from None


def sepa_iban(typed: str) -> str:
    """INV-6: an account that a SEPA transfer can reach."""
    if (code := iban(typed))[:2] not in SEPA:
        raise Refused(
            Text("IBAN {value} is of {country}, outside the SEPA area (INV-6).", value=code, country=code[:2])
        )
    return code


def postcode(typed: str) -> str:
    code = compact(typed)
    if not re.fullmatch(r"[0-9]{5}", code):
        raise Refused(Text("A postcode has five digits."))
    return code


def phone(typed: str) -> str | None:
    """A Spanish fixed or mobile number as +34 and nine digits."""
    match = re.fullmatch(r"(?:\+34|0034|34)?((?:[6-9]\d)\d{7})", re.sub(r"[\s.()\-]", "", typed), re.A)
    return f"+34{match[1]}" if match else None
