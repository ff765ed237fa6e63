from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from market.auctions.models import Auction
from market.foundation.tables.columns import Kind
from market.foundation.time.tariffs import TOLLS
from market.register.columns import BY_KEY
from market.register.entries import POWER_FIELDS, Entry, Terms
from market.register.installation_rules import LONGEST
from market.rule_sets import DEFAULT_RULE_SET, RULE_SETS
from portal.web.forms import NumberField, TableFileField, sometimes_required


class TermsForm(forms.Form):
    terms = forms.ChoiceField(
        label=_("Check against"),
        help_text=_(
            "With a call, the minimum consumption is compared with the power contracted in the tariff periods of "
            "its service hours. With a rule set alone, in all six (REG-1)."
        ),
    )

    def __init__(self, *args: Any, present: Terms | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        calls = Auction.objects.filter(state=Auction.State.CALLED).order_by("first_day")
        self.offered = {f"call-{call.pk}": Terms.of_call(call.name, call.rules, call.calendar) for call in calls}
        default = next(iter(self.offered), DEFAULT_RULE_SET)
        self.offered |= {name: Terms(name) for name in reversed(RULE_SETS)}
        if present and present not in self.offered.values():
            self.offered["present"] = present
        field: Any = self.fields["terms"]
        field.choices = [(key, terms_label(terms)) for key, terms in self.offered.items()]
        field.initial = next((key for key, terms in self.offered.items() if terms == present), default)

    def clean_terms(self) -> Terms:
        return self.offered[self.cleaned_data["terms"]]


def terms_label(terms: Terms) -> str:
    if terms.call:
        return f"{terms.call} ({terms.rules})"
    return _("Rule set %(rules)s, no call") % {"rules": terms.rules}


class UploadForm(TermsForm):
    file = TableFileField(label=_("File"), help_text=_("Excel, OpenDocument or CSV, with up to 50,000 installations."))
    mode = forms.ChoiceField(
        label=_("What should the file do?"),
        choices=[
            ("add", _("Add its installations, and update those that I already have. The others stay.")),
            ("replace", _("Replace the unit's whole register. Installations that the file lacks are removed.")),
        ],
        initial="add",
        widget=forms.RadioSelect,
    )
    field_order = ["file", "mode", "terms"]

    def __init__(self, *args: Any, has_register: bool = True, **options: Any) -> None:
        super().__init__(*args, **options)
        sometimes_required(self.fields["mode"])
        if not has_register:
            del self.fields["mode"]


class RemovalsForm(forms.Form):
    removals = forms.BooleanField(error_messages={"required": _("Tick this to remove them, or add the file instead.")})

    def __init__(self, *args: Any, count: int, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["removals"].label = _("Yes, remove the installations that the file lacks (%(count)s)") % {
            "count": count
        }


class InstallationForm(forms.Form):
    """The columns of the template, as fields."""

    LAYOUT = (("name", "physical_unit"), ("cups",), ("address",), ("substation", "kv"), ("distributor", "toll"))

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for key in Entry._fields:
            column = BY_KEY[key]
            shared: dict[str, Any] = {
                "label": column.header,
                "required": column.required and not column.blank,
                "help_text": "" if key in POWER_FIELDS else str(column.help),
            }
            if key == "toll":
                self.fields[key] = forms.ChoiceField(choices=[("", "—"), *((toll, toll) for toll in TOLLS)], **shared)
            elif column.kind is Kind.NUMBER:
                self.fields[key] = NumberField(decimal_places=6 if key == "minimum_mw" else 3, **shared)
            else:
                self.fields[key] = forms.CharField(max_length=LONGEST.get(key, 3000), **shared)
        for key in ("substation", "kv", "distributor"):
            sometimes_required(self.fields[key])

    @property
    def powers(self) -> list[forms.BoundField]:
        return [self[key] for key in POWER_FIELDS]

    @property
    def first_rows(self) -> list[list[forms.BoundField]]:
        return [[self[key] for key in row] for row in self.LAYOUT]

    @property
    def others(self) -> list[forms.BoundField]:
        """Every field that has no place of its own, so that a new one is never left off the page."""
        placed = {*POWER_FIELDS, *(key for row in self.LAYOUT for key in row)}
        return [field for field in self if field.name not in placed]
