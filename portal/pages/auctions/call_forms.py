"""The operator's forms: the call, its timetable, its limits and a new clearing."""

import re
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.dates import MONTHS_3
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from market.auctions.models import Auction
from market.auctions.queries import Envelope
from market.auctions.rules import copying
from market.auctions.rules.call import USUAL_MARGIN, Call, fitting_rule_set, national_holidays
from market.auctions.rules.timetable import LABELS
from market.foundation.errors import Refused
from market.foundation.tables.times import read_date
from market.foundation.text import Text, show
from market.foundation.time import clock
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.rule_sets import RULE_SETS
from portal.web.forms import DayField, LongTextField, MomentField, NumberField, sometimes_required

WINDOWS = range(1, 5)
_SPAN = re.compile(r"(\d\d?)(?::00)?\s*h?\s*(?:-|–|a|to)\s*(\d\d?)(?::00)?\s*h?", re.A)


class SpanField(forms.CharField):
    """Whole hours of a day, such as `07-24`."""

    def to_python(self, value: Any) -> Any:
        typed = super().to_python(value)
        if not typed:
            return None
        found = _SPAN.fullmatch(typed)
        if not found or not int(found[1]) < (int(found[2]) or 24) <= 24:
            raise forms.ValidationError(_("Write the first and last hour, as in 07-24."))
        return int(found[1]), int(found[2]) or 24


class DaysField(LongTextField):
    def clean(self, value: Any) -> frozenset[date]:
        try:
            return frozenset(read_date(typed) for typed in re.findall(r"[^\s,;]+", super().clean(value)))
        except Refused as refusal:
            raise forms.ValidationError(str(refusal)) from None


class LimitsForm(forms.Form):
    max_price = NumberField(label=_("Maximum price (€/MW)"), decimal_places=2)
    budget = NumberField(label=_("Budget (€)"), max_digits=15, decimal_places=2)
    margin = sometimes_required(
        NumberField(
            label=_("Margin (%)"),
            decimal_places=2,
            initial=USUAL_MARGIN,
            help_text=_("By how much indivisible blocks may leave the total over or under the requirement (AUC-6)."),
        )
    )

    def clean_margin(self) -> Decimal:
        typed = self.cleaned_data["margin"]
        return self.initial.get("margin", USUAL_MARGIN) if typed is None else typed


class CallForm(LimitsForm):
    name = forms.CharField(label=_("Name"), max_length=120)
    rules = sometimes_required(
        forms.ChoiceField(
            label=_("Rule set"),
            choices=lambda: [("", _("The one that fits the delivery")), *((n, n) for n in RULE_SETS)],
        )
    )
    first_day = DayField(label=_("First day of delivery"))
    last_day = DayField(label=_("Last day of delivery"))
    requirement_mw = NumberField(label=_("Requirement (MW)"))
    activation_hours = forms.IntegerField(
        label=_("Estimated hours of activation"), min_value=0, help_text=_("Not binding.")
    )
    auction_day = DayField(
        label=_("Auction day"), required=False, help_text=_("If empty, the last day that the rules allow.")
    )
    regulator_told_on = DayField(
        label=_("Sent to the CNMC on"), required=False, help_text=_("The day on which it was told the requirement.")
    )
    holidays = DaysField(label=_("Holidays"), required=False, help_text=_("Dates, day first: 01/01/2026, 06/01/2026."))
    add_national = forms.BooleanField(label=_("Add the delivery's national holidays"), required=False, initial=True)
    excluded_days = forms.TypedChoiceField(
        label=_("Days left out"),
        choices=[(0, _("No day")), (1, _("The first day")), (2, _("The first two days"))],
        coerce=int,
    )

    def __init__(self, *args: Any, auction: Auction | None = None, **options: Any) -> None:
        usual = {"months_1": list(MONTHS_3), "working_1": "07-24", "other_1": "21-24"}
        super().__init__(*args, **options)
        self.initial = _initial(auction) if auction else usual
        for n in WINDOWS:
            self.fields[f"months_{n}"] = forms.TypedMultipleChoiceField(
                label=_("Months"),
                choices=[(month, capfirst(name)) for month, name in MONTHS_3.items()],
                coerce=int,
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )
            self.fields[f"working_{n}"] = SpanField(label=_("Hours on working days"), required=False)
            self.fields[f"other_{n}"] = SpanField(label=_("Hours on weekends and holidays"), required=False)

    @property
    def windows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{part}_{n}"] for part in ("months", "working", "other")] for n in WINDOWS]

    def clean(self) -> None:
        data = self.cleaned_data
        for n in WINDOWS:
            names = [f"{part}_{n}" for part in ("months", "working", "other")]
            if all(name in data for name in names) and bool(data[names[0]]) != bool(data[names[1]] or data[names[2]]):
                self.add_error(names[0], _("Each window needs its months and its hours."))

    def call(self) -> Call:
        data = self.cleaned_data
        first, last = data["first_day"], data["last_day"]
        calendar = ServiceCalendar(
            first,
            last,
            tuple(
                Window(tuple(data[f"months_{n}"]), data[f"working_{n}"], data[f"other_{n}"])
                for n in WINDOWS
                if data[f"months_{n}"]
            ),
            data["holidays"] | (national_holidays(first, last) if data["add_national"] else frozenset()),
            frozenset(first + timedelta(days=n) for n in range(data["excluded_days"])),
        )
        stated = {name: data[name] for name in _STATED} | {"rules": data["rules"] or fitting_rule_set(first).name}
        return Call(calendar=calendar, **stated)


class CopyForm(CallForm):
    """It starts on the first delivery that can still be called, without what held only for the old dates."""

    def __init__(self, *args: Any, auction: Auction, **options: Any) -> None:
        super().__init__(*args, auction=auction, **options)
        live = Auction.objects.exclude(state__in=[Auction.State.DRAFT, Auction.State.CANCELLED])
        taken, today = live.values_list("first_day", "last_day"), clock.today()
        first, last = copying.free_delivery(auction.calendar, taken, today)
        own = copying.own_holidays(auction.calendar)
        self.advice = [Text("The hours, the requirement and the limits are those of “{name}”.", name=auction.name)]
        if first != auction.first_day:
            self.initial.update(dict.fromkeys(("name", "rules", "auction_day", "regulator_told_on", "holidays"), ""))
            self.initial.update(first_day=first, last_day=last, add_national=True)
            moved = Text(
                "Its delivery has begun or is already called, so the next free one is proposed, with its national "
                "holidays."
            )
            self.advice.append(moved)
            if own:
                days = ", ".join(map(show, sorted(own)))
                self.advice.append(Text("It also had these holidays, which are not copied: {days}.", days=days))
            return
        if own is not None:  # so that they follow a corrected date
            self.initial.update(holidays=", ".join(map(show, sorted(own))), add_national=True)
        if auction.auction_day <= today:
            self.initial["auction_day"] = ""
            self.advice.append(Text("Its auction day has come, so choose another."))


class AmendmentForm(CallForm):
    reason = LongTextField(
        label=_("Reason"), help_text=_("It is published with the changes, and sent to the providers.")
    )


_STATED = (
    "name",
    "rules",
    "requirement_mw",
    "activation_hours",
    "auction_day",
    "regulator_told_on",
    "max_price",
    "budget",
    "margin",
)


def _initial(auction: Auction) -> dict[str, Any]:
    calendar = auction.calendar
    values = {name: getattr(auction, name) for name in (*_STATED, "first_day", "last_day")}
    if auction.rules == fitting_rule_set(auction.first_day).name:  # so that it follows a corrected date
        values["rules"] = ""
    values["holidays"] = ", ".join(map(show, sorted(calendar.holidays)))
    values |= {"add_national": False, "excluded_days": len(calendar.excluded_days)}
    for n, window in enumerate(calendar.windows, 1):
        values[f"months_{n}"] = window.months
        for part, span in (("working", window.working), ("other", window.other)):
            values[f"{part}_{n}"] = f"{span[0]:02}-{span[1]:02}" if span else ""
    return values


class TimetableForm(forms.Form):
    def __init__(self, *args: Any, auction: Auction, proposal: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for step, label in LABELS.items():
            advice = _("The rules give %(time)s.") % {"time": show(getattr(proposal, step))}
            self.fields[step] = MomentField(label=str(label), initial=getattr(auction, step), help_text=advice)


class AnnulForm(forms.Form):
    def __init__(self, *args: Any, asked: list[Envelope], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["offer_id"] = forms.TypedChoiceField(
            label=_("Offer"), choices=_choices(asked), coerce=int, widget=forms.RadioSelect
        )


class ReviewedForm(forms.Form):
    """Carries the number of the clearing that was on the screen."""

    number = forms.IntegerField(widget=forms.HiddenInput)


class ClearAgainForm(LimitsForm):
    requirement_mw = NumberField(label=_("Requirement (MW)"))
    excluded = forms.TypedMultipleChoiceField(
        label=_("Offers to leave out"), coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = LongTextField(label=_("Reason"), help_text=_("For the operator and the CNMC. Bidders do not read it."))
    field_order = ["requirement_mw"]

    def __init__(self, *args: Any, offers: list[Envelope], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["excluded"].choices = _choices(offers)  # type: ignore[attr-defined]


def terms_of(auction: Auction) -> dict[str, Decimal | None]:
    return {name: getattr(auction, name) for name in ("requirement_mw", "max_price", "budget", "margin")}


def _choices(offers: list[Envelope]) -> list[tuple[int, str]]:
    return [(offer.offer_id, f"{offer.unit} · {offer.company}") for offer in offers]
