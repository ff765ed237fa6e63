from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from market.auctions import report
from market.auctions.rules import reception
from market.auctions.rules.offers import Block
from market.foundation.errors import Refused
from market.foundation.text import language
from portal.web.forms import NumberField

_CELLS = ("mw", "price", "kind")
_LABELS = (_("Block %(n)s: power (MW)"), _("Block %(n)s: price (€/MW)"), _("Block %(n)s: type"))
_KINDS = [("divisible", _("Divisible")), ("indivisible", _("Indivisible"))]


class _NumberCell(forms.TextInput):
    """Written out directly: an offer has 150 cells, and a template for each was most of the page's time."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        tag = '<input type="text" inputmode="decimal" autocomplete="off" name="{}" value="{}"{}>'
        return format_html(tag, name, self.format_value(value) or "", flatatt(self.attrs | (attrs or {})))


class _KindCell(forms.Select):
    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        kinds = ((kind, " selected" if kind == value else "", label) for kind, label in self.choices)
        options = format_html_join("", '<option value="{}"{}>{}</option>', kinds)
        return format_html('<select name="{}"{}>{}</select>', name, flatatt(self.attrs | (attrs or {})), options)


class OfferForm(forms.Form):
    """A row for every block that the rule set allows. Empty rows are no blocks, and the page hides them."""

    def __init__(self, *args: Any, most: int, blocks: Sequence[Block] = (), **options: Any) -> None:
        super().__init__(*args, **options)
        self.numbers = range(1, most + 1)
        kinds = [(kind, str(label)) for kind, label in _KINDS]
        labels = [str(label) for label in _LABELS]
        for n in self.numbers:
            fields = (
                NumberField(required=False, widget=_NumberCell),
                NumberField(required=False, widget=_NumberCell, decimal_places=2),
                forms.ChoiceField(required=False, widget=_KindCell, choices=kinds),
            )
            for cell, field, label in zip(_CELLS, fields, labels, strict=True):
                field.widget.attrs["aria-label"] = field.label = label % {"n": n}
                self.fields[f"{cell}_{n}"] = field
        for n, block in enumerate(blocks, 1):
            price = f"{report.as_price(block.price):f}".replace(".", "," if language() == "es" else ".")
            kind = "divisible" if block.divisible else "indivisible"
            self.initial = {**self.initial, f"mw_{n}": block.mw, f"price_{n}": price, f"kind_{n}": kind}

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        return [[self[f"{cell}_{n}"] for cell in _CELLS] for n in self.numbers]

    @property
    def blocks(self) -> list[Block]:
        data = self.cleaned_data
        return [Block(data[f"mw_{n}"], data[f"price_{n}"], data[f"kind_{n}"] == "divisible") for n in self._filled]

    @property
    def typed(self) -> list[tuple[str, str]]:
        """The filled rows' fields, to be posted again as they are."""
        return [(f"{cell}_{n}", self.data[f"{cell}_{n}"]) for n in self._filled for cell in _CELLS]

    def clean(self) -> None:
        for n in self._filled:
            for name in (f"{cell}_{n}" for cell in _CELLS):
                if name not in self.errors and self.cleaned_data[name] in (None, ""):
                    self.add_error(name, _("Fill this in, or empty the row."))

    def drop_empty_rows(self) -> None:
        self.numbers = range(1, max(self._filled, default=1) + 1)

    def by_row(self, refusal: Refused) -> Refused:
        """The same refusal, with each block's problem on that block's own field."""
        places = ((problem, reception.place(problem)) for problem in refusal.problems)
        return Refused(*(replace(p, field=f"{at[1]}_{self._filled[at[0]]}") if at else p for p, at in places))

    @property
    def _filled(self) -> list[int]:
        return [n for n in self.numbers if any(self.data.get(f"{cell}_{n}", "").strip() for cell in ("mw", "price"))]


class OfferFileForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("Excel or CSV, one block a row: power, price and divisible."))
