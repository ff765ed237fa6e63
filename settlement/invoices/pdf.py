"""The invoice as PDF/A, in Spanish, with all of RD 1619/2012 art. 6.1."""

from decimal import Decimal

from django.template.loader import render_to_string
from django.utils import translation
from stdnum import iban

from market.foundation.numbers import cents, plain
from market.foundation.pdf import render_pdf
from market.foundation.services import Service
from market.foundation.text import show_number
from settlement.invoices import rules
from settlement.invoices.rules import Draft, DraftLine
from settlement.runs.rounds import Round

VARIANT = "pdf/a-2b"


def render(draft: Draft) -> bytes:
    cost = draft.basis == rules.Basis.COST
    with translation.override("es"):
        context = {
            "invoice": draft,
            "cost": cost,
            "mention": rules.MENTION,
            "legal_note": rules.LEGAL_NOTES.get(draft.basis),
            "round": str(Round(draft.round).label) if draft.round else "",
            "service": str(Service(draft.service).label),
            "parties": [("Emisor" if cost else "Proveedor (emisor)", draft.seller), ("Destinatario", draft.buyer)],
            "lines": [(line, *_figures(line)) for line in draft.lines],
            "averaged": any(_is_about(line) for line in draft.lines),
            "sums": {name: _figure(getattr(draft, name), 2) for name in ("net", "vat", "total")},
            "percent": _figure(draft.vat_percent, 0),
            "account": iban.format(draft.payee.iban),
            "received_on": draft.issued_on + rules.RECEIVED_AFTER,
            "refuse_until": rules.refuse_until(draft.issued_on),
        }
        html = render_to_string("invoices/document.html", context)
    return render_pdf(rules.printable(html), variant=VARIANT)


def _is_about(line: DraftLine) -> bool:
    """A person reads the price to the cent. The UBL file keeps the decimals that give the amount back."""
    return line.priced.averaged or line.priced.price != cents(line.priced.price)


def _figures(line: DraftLine) -> tuple[str, str, str]:
    priced = line.priced
    price = f"{'* ' * _is_about(line)}{_figure(cents(priced.price), 2)}"
    return _figure(priced.quantity, 3 if line.measure else 0), price, _figure(priced.amount, 2)


def _figure(value: Decimal, least_places: int) -> str:
    return show_number(value, max(least_places, len(plain(value).partition(".")[2])))
