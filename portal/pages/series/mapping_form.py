"""The questions by which a person says which column of a table is which."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.tables.headers import holds_figure
from portal.pages.series.words import KINDS, PARTICIPANT_KINDS
from settlement.metering.formats import clocks, labels
from settlement.metering.formats.mapped import Glance
from settlement.metering.formats.mapping import DAY_FIRST, ENDS, MONTH_FIRST, STARTS, UNITS, Mapping
from settlement.metering.series import LENGTHS

MOST_COLUMNS = 400  # each is two fields of the form
TIME, DATE, NAMES, QUALITY, VALUES = "time", "date", "names", "quality", "values"
ROLES = {
    "": _("Nothing to read"),
    TIME: _("The time"),
    DATE: _("The date, if apart"),
    VALUES: _("Values"),
    NAMES: _("Whose each row is"),
    QUALITY: _("Quality"),
}
AS_SHOWN = _("As the file shows")
UNIT_NAMES = {"": "—"} | {unit: unit.replace("EUR", "€") for unit in UNITS}
ZONES = {
    clocks.MADRID: _("Peninsular Spain, with summer time"),
    "UTC": "UTC",
    "+01:00": _("UTC+1 all year (winter time)"),
    "+02:00": _("UTC+2 all year (summer time)"),
    clocks.CANARIES: _("Canary Islands or Portugal"),
}


def _choice(label: Any, choices: dict[Any, Any], **options: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=list(choices.items()), **({"required": "" not in choices} | options))


class MappingForm(forms.Form):
    kind = _choice(_("What the values are"), {})
    unit = _choice(_("Their unit"), UNIT_NAMES)
    zone = _choice(_("Time zone"), ZONES, help_text=_("For times that have no offset of their own."))
    times = _choice(
        _("Each time is"),
        {STARTS: _("The start of its interval, or an instant"), ENDS: _("The end of its interval")},
        help_text=_("Meters usually give the end: 01:00 is then the energy from 00:00 to 01:00."),
    )
    minutes = _choice(_("Length of an interval"), {"": AS_SHOWN} | {length: f"{length} min" for length in LENGTHS})
    dates = _choice(_("Order of a date"), {"": AS_SHOWN, DAY_FIRST: "31/12/2026", MONTH_FIRST: "12/31/2026"})
    decimal = _choice(_("Decimal mark"), {"": AS_SHOWN, ",": "1.234,5", ".": "1,234.5"})
    good = forms.CharField(
        label=_("Marks that mean a good value"),
        required=False,
        max_length=200,
        help_text=_("With commas between them. Needed only if the column of quality has codes of its own."),
    )
    owners = forms.CharField(
        label=_("Whose each name is"),
        required=False,
        max_length=20_000,
        widget=forms.Textarea({"rows": 3, "placeholder": "FT101.PV = UF1"}),
        help_text=_("If a column names each row by a tag of your own: one a line. Only those listed are then read."),
    )
    running = forms.BooleanField(
        label=_("The values are a running register"),
        required=False,
        help_text=_("It only rises, and each interval's energy is the difference between two readings."),
    )
    MAIN, FURTHER = ("kind", "unit", "zone", "times"), ("minutes", "dates", "decimal", "good", "owners", "running")

    def __init__(self, *args: Any, actor: Actor, seen: Glance, earlier: Mapping | None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.letters = list(seen.columns)[:MOST_COLUMNS]
        kinds = KINDS if actor.is_staff else PARTICIPANT_KINDS
        self.fields["kind"] = _choice(
            _("What the values are"), {"": _("As their unit shows")} | {kind.value: KINDS[kind] for kind in kinds}
        )
        self.fields["unit"].required = not actor.is_staff  # K has none
        for letter in self.letters:
            self.fields[f"role_{letter}"] = _choice(_("Column %(letter)s holds") % {"letter": letter}, ROLES)
            self.fields[f"whose_{letter}"] = forms.CharField(
                label=_("Whose values are in column %(letter)s") % {"letter": letter}, required=False, max_length=60
            )
        for name in (f"{part}_{letter}" for part in ("role", "whose") for letter in self.letters):
            self.fields[name].widget.attrs["aria-label"] = self.fields[name].label
        for letter in self.letters:
            self.fields[f"whose_{letter}"].widget.attrs |= {"list": "known-owners", "size": 12}
        self.initial = _as_answered(earlier, seen) if earlier else _guessed(seen)

    @property
    def columns(self) -> list[tuple[Any, Any]]:
        return [(self[f"role_{letter}"], self[f"whose_{letter}"]) for letter in self.letters]

    @property
    def main(self) -> list[Any]:
        return [self[name] for name in self.MAIN]

    @property
    def further(self) -> list[Any]:
        return [self[name] for name in self.FURTHER]

    def clean_owners(self) -> dict[str, str]:
        lines = [line.rpartition("=") for line in self.cleaned_data["owners"].splitlines() if line.strip()]
        if not all(tag.strip() and whose.strip() for tag, _sign, whose in lines):
            raise forms.ValidationError(_("Write each line as FT101.PV = UF1."))
        return {tag.strip(): whose.strip() for tag, _sign, whose in lines}

    def clean(self) -> dict[str, Any]:
        for role in (TIME, DATE, NAMES, QUALITY):
            if len(self._holding(role)) > 1:
                self.add_error(None, _("Only one column can hold “%(role)s”.") % {"role": ROLES[role]})
        if not self._holding(TIME):
            self.add_error(None, _("Say which column holds the time."))
        return self.cleaned_data

    def mapping(self, sheet: str, header_row: int | None) -> Mapping:
        said = self.cleaned_data
        one: dict[str, Any] = {
            role: "".join(f"${letter}" for letter in self._holding(role)) for role in (TIME, DATE, NAMES, QUALITY)
        }
        return Mapping(
            values={f"${letter}": said[f"whose_{letter}"] for letter in self._holding(VALUES)},
            zone=said["zone"],
            times=said["times"],
            minutes=int(said["minutes"] or 0),
            good=[mark.strip() for mark in said["good"].split(",") if mark.strip()],
            header_row=header_row,
            sheet=sheet,
            **one,
            **{name: said[name] for name in ("unit", "kind", "dates", "decimal", "running", "owners")},
        )

    def _holding(self, role: str) -> list[str]:
        return [letter for letter in self.letters if self.cleaned_data.get(f"role_{letter}") == role]


def _guessed(seen: Glance) -> dict[str, Any]:
    """The first column of times, and the first of numbers. The unit is proposed only if a header states it."""
    cells = dict(zip(seen.columns, seen.rows[0][1], strict=False))
    when = [letter for letter, cell in cells.items() if clocks.is_time(cell)]
    clock = [letter for letter, cell in cells.items() if letter not in when and holds_figure(cell) and ":" in str(cell)]
    figures = [letter for letter, cell in cells.items() if holds_figure(cell) and letter not in (*when, *clock)]
    roles = dict(zip((*when[:1], *clock[:1]), (DATE, TIME) if when and clock else (TIME,), strict=False))
    stated = {letter: unit.name for letter in figures if (unit := labels.label(seen.columns[letter]).unit)}
    roles |= dict.fromkeys((list(stated) or figures)[:1], VALUES)
    return {f"role_{letter}": role for letter, role in roles.items()} | {"unit": next(iter(stated.values()), "")}


def _as_answered(mapping: Mapping, seen: Glance) -> dict[str, Any]:
    answers = mapping.as_json() | {"good": ", ".join(mapping.good), "minutes": mapping.minutes or ""}
    answers["owners"] = "\n".join(f"{tag} = {whose}" for tag, whose in mapping.owners.items())
    for role in (TIME, DATE, NAMES, QUALITY):
        answers[f"role_{seen.letter_of(answers[role])}"] = role
    for column, whose in mapping.values.items():
        answers |= {f"role_{seen.letter_of(column)}": VALUES, f"whose_{seen.letter_of(column)}": whose}
    return answers
