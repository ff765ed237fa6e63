"""What a table is expected to hold."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from market.foundation.text import Text, language


class Kind(Enum):
    TEXT = auto()  # str
    NUMBER = auto()  # Decimal, in the column's unit
    WHOLE = auto()  # int
    ANY = auto()  # the cell as the file has it
    FLAG = auto()  # bool
    DATE = auto()  # date
    TIME = auto()  # datetime in UTC; with no offset it is Madrid's


@dataclass(frozen=True, eq=False)
class Column:
    """`key`, both headers and the aliases all name the column, in any case or accenting, with or without a unit."""

    key: str
    es: str
    en: str
    kind: Kind = Kind.TEXT
    aliases: Sequence[str] = ()
    unit: str = ""  # such as kW, MWh or EUR/MW; a header or cell in a kindred unit is converted to it
    required: bool = True  # the file must have the column, and every row a value
    blank: bool = False  # a required column whose cells may be empty
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)  # value: (Spanish, English, other spellings)
    parse: Callable[[str], object] | None = None  # turns a text cell into its value, or raises Refused
    longest: int = 0  # characters of text
    help: Text | None = None  # for the template's read-me sheet
    needed_when: Text | None = None  # for the read-me too, where only some rows need a value

    @property
    def header(self) -> str:
        name = self.es if language() == "es" else self.en
        return f"{name} ({self.unit.replace('EUR', '€')})" if self.unit and self.unit not in name else name

    def label(self, choice: str) -> str:
        """How a choice is written in the reader's language."""
        spellings = self.choices.get(choice) or [choice]
        return spellings[0 if language() == "es" else min(1, len(spellings) - 1)]


@dataclass(frozen=True)
class Sheet:
    """One of a workbook's several tables, known by its name in either language."""

    key: str
    es: str
    en: str
    columns: Sequence[Column]
    may_be_empty: bool = False  # or absent

    @property
    def title(self) -> str:
        return self.es if language() == "es" else self.en
