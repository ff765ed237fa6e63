"""What providers and distributors fill in."""

import re
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from market.foundation.checks import MOST_MEGABYTES
from market.foundation.numbers import plain
from market.foundation.tables.limits import MB
from market.foundation.text import language
from market.foundation.time import clock
from market.interruptibility.models import Bid, Provider, Season
from market.interruptibility.rules.calls import MOST_BLOCKS
from market.interruptibility.rules.terms import SMALL
from market.participants.models import Company
from portal.web.forms import CupsField, DayField, LongTextField, MomentField, NumberField, content_of
from settlement.guarantees.models import Guarantee

OPTIONS = [("A", _("A: no notice")), ("B", _("B: 15 minutes' notice")), ("C", _("C: two hours' notice (2016 rules)"))]


def options_in_use() -> list[tuple[str, Any]]:
    """Those of the seasons still to be delivered, or all if there is none."""
    seasons = Season.objects.filter(last_day__gte=clock.today())
    offered = {option for season in seasons for option in season.terms.notices}
    return [choice for choice in OPTIONS if choice[0] in offered or not offered]


def blocks_field(label: object = "") -> forms.IntegerField:
    return forms.IntegerField(label=str(label), min_value=0, max_value=MOST_BLOCKS, initial=0)


class BlocksForm(forms.Form):
    def __init__(self, *args: Any, season: Season, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, product in (("large_blocks", season.terms.large), ("small_blocks", SMALL)):
            self.fields[name].label = gettext("Blocks of %(mw)s MW") % {"mw": product}


class ApplicationForm(BlocksForm):
    site = forms.CharField(label=_("Installation"), max_length=120)
    cups = CupsField(label=_("CUPS"))
    zone = forms.CharField(label=_("Province"), max_length=80)
    distributor = forms.ModelChoiceField(
        Company.objects.filter(kind=Company.Kind.DISTRIBUTOR, state=Company.State.ADMITTED),
        label=_("Distributor"),
        required=False,
        empty_label=_("None: transmission grid"),
    )
    pmax_mw = NumberField(label=_("Pmax (MW)"), help_text=_("The residual power: the most you take during an order."))
    large_blocks = blocks_field()
    small_blocks = blocks_field()
    offered_mw = forms.IntegerField(
        label=_("MW offered over both products"), required=False, help_text=_("Leave it empty to offer every block.")
    )
    business_group = forms.CharField(
        label=_("Business group"),
        max_length=140,
        required=False,
        help_text=_("Leave it empty if your company belongs to none."),
    )
    linked_generation = forms.BooleanField(label=_("It has linked generation"), required=False)
    meets_requirements = forms.BooleanField(
        label=_("It meets the requirements of article 6 of Orden IET/2013/2013"),
        help_text=_(
            "High voltage; no essential service or safety risk; metering, control and load-shedding relay in place; "
            "the consumption behind each block; no debts from this service."
        ),
    )


class AdhesionForm(forms.Form):
    signatory = forms.CharField(label=_("Name and position of the signatory"), max_length=120)


class PmaxForm(forms.Form):
    pmax_mw = NumberField(label=_("Pmax (MW)"), help_text=_("The residual power: the most you take during an order."))


class PricesField(LongTextField):
    """A price a line. Prices are to the cent, so three digits after a separator are thousands."""

    def clean(self, value: Any) -> list[Decimal]:
        lines = [line.strip() for line in re.split(r"[\n;]", super().clean(value)) if line.strip()]
        whole = (re.sub(r"[.,]", "", line) if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", line) else line for line in lines)
        return [NumberField(decimal_places=2).clean(line) for line in whole]


class BidForm(forms.Form):
    large = PricesField(required=False)
    small = PricesField(required=False)

    def __init__(self, *args: Any, provider: Provider, standing: Bid | None, **options: Any) -> None:
        super().__init__(*args, **options)
        self.products = dict(zip(("large", "small"), provider.season.terms.products, strict=True))
        for name, product in self.products.items():
            field, most = self.fields[name], provider.blocks[product]
            field.label = gettext("Withdrawal prices for blocks of %(mw)s MW (€/MW a year)") % {"mw": product}
            field.help_text = gettext("One line for each block that you want, up to %(most)s.") % {"most": most}
            typed = "\n".join(map(plain, standing.by_product.get(product, []))) if standing else ""
            field.initial = typed.replace(".", ",") if language() == "es" else typed
            if not most:
                del self.fields[name]

    @property
    def prices(self) -> dict[int, list[Decimal]]:
        return {self.products[name]: prices for name, prices in self.cleaned_data.items()}


class EvidenceForm(forms.Form):
    account = LongTextField(label=_("What happened"))
    file = forms.FileField(label=_("Evidence"), required=False, help_text=_("One file, of up to 10 MB."))

    def clean_file(self) -> tuple[str, bytes] | None:
        upload = self.cleaned_data["file"]
        return (upload.name, content_of(upload, MOST_MEGABYTES * MB)) if upload else None


class PleaForm(EvidenceForm):
    def __init__(self, *args: Any, outages: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["unavailability"] = forms.ModelChoiceField(outages, label=_("Unavailability"), empty_label=None)
        self.order_fields(["unavailability"])


class SpreadsheetForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("Excel, OpenDocument or CSV."))


class ReductionForm(forms.Form):
    option = forms.ChoiceField(label=_("Option"), choices=options_in_use, initial="B")
    start = MomentField(label=_("Start"))
    minutes = forms.IntegerField(label=_("Minutes"), initial=60, help_text=_("From 5 to 60, in steps of 5."))
    mw = NumberField(label=_("MW needed"))
    reason = LongTextField(label=_("Reason"))


class GuaranteeForm(forms.Form):
    amount = NumberField(label=_("Amount (€)"), decimal_places=2)
    reference = forms.CharField(
        label=_("Reference"), max_length=120, help_text=_("Of the document or the transfer, for the operator to check.")
    )
    bank = forms.CharField(label=_("Bank"), max_length=140, help_text=_("It may not belong to your business group."))
    rating = forms.CharField(
        label=_("Credit rating"), max_length=8, help_text=_("Investment grade: BBB- or Baa3 at least.")
    )
    expires_on = DayField(label=_("Valid until"), help_text=_("At least to the end of the month after the delivery."))
    assignor_code = forms.CharField(
        label=_("Unit code of the provider that assigns its receipts"),
        max_length=16,
        help_text=_("That provider is asked to agree."),
    )

    def __init__(self, *args: Any, kind: str, **options: Any) -> None:
        super().__init__(*args, **options)
        own = {
            Guarantee.Kind.BANK.value: ["bank", "rating", "expires_on"],
            Guarantee.Kind.ASSIGNMENT: ["assignor_code"],
        }
        self.fields = {name: self.fields[name] for name in ("amount", "reference", *own.get(kind, ()))}


class ConsentForm(forms.Form):
    consent = forms.TypedChoiceField(
        label=_("Answer"),
        choices=[("1", _("We assign these receipts")), ("0", _("We do not assign them"))],
        coerce=lambda value: value == "1",
        widget=forms.RadioSelect,
    )
