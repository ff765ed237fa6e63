"""The operator's billing settings."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from stdnum import iban

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.participants.models import Company
from portal.admin.details_changes import DetailsChangeAdmin  # noqa: F401 (also importable from here)
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.pages.invoices import parts
from portal.pages.invoices.forms import TaxDataForm
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.forms import DayField, NumberField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Number
from settlement.invoices import operations, queries
from settlement.invoices.models import Agreement, BillingSettings, VatRate
from settlement.invoices.rules import DEFAULT_VAT
from settlement.runs import queries as runs


class SettingsForm(TaxDataForm):
    bic = forms.CharField(label=_("BIC"), max_length=20)
    email = forms.EmailField(label=_("Email"), max_length=254)
    payment_days = forms.IntegerField(label=_("Days to pay an invoice"), initial=30)
    sepa_schema = forms.ChoiceField(label=_("Format of payment files"), choices=BillingSettings.Schema.choices)


class VatForm(forms.Form):
    valid_from = DayField(label=_("In force from"), help_text=_("A month is taxed at the rate of its last day."))
    percent = NumberField(label=_("VAT rate (%)"), max_digits=4, decimal_places=2)


@admin.register(BillingSettings, site=site)
class BillingSettingsAdmin(ReviewAdmin):
    section, position, permission = Section.MONEY, 60, Permission.BILL
    lead = _("The operator's own data on invoices and payment files, VAT, and the providers' agreements.")

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        settings = queries.billing_settings()
        missing = Note(_("No invoice can be issued until you enter the operator's data."), "warning")
        return [_settings_facts(settings) if settings else missing, _rates(request), _agreements(request)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        if queries.billing_settings() is None:
            why = Text("Without them no invoice can be issued.")
            yield Todo("billing", Text("Enter the operator's tax and bank data"), self.url(name="edit"), detail=why)
        signed = queries.companies_with_agreement()
        for company in _not_invoiced():
            unsigned = Text("It has not signed the self-billing agreement.")
            title = Text("{company} has closed months that are not invoiced", company=company)
            yield Todo(f"uninvoiced-{company.pk}", title, self.url(), detail=None if company.pk in signed else unsigned)
        for invoice in queries.disputed(actor):
            title = Text("{company} has refused invoice {number}", company=invoice.company, number=invoice.number)
            yield Todo(f"refused-{invoice.pk}", title, parts.invoice_url(invoice))

    @list_task(_("Edit the operator's data"), primary=True)
    def edit(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def save(**values: Any) -> None:
            operations.set_billing_settings(actor=actor, **values)

        current = queries.billing_settings()
        form = bound(request, SettingsForm, initial=vars(current) if current else {})
        lead = _("Invoices already issued keep the data that they were issued with.")
        return self.step(request, None, save, form, button=_("Save"), lead=lead)

    @list_task(_("Set a VAT rate"))
    def vat(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        save = partial(operations.set_vat_rate, actor=actor)
        return self.step(request, None, save, bound(request, VatForm), button=_("Save"))


def _not_invoiced() -> list[Company]:
    """An invoice takes all that a statement has outstanding, so only those with no line need working out."""
    unbilled = runs.invoiceable().filter(invoice_lines=None).order_by()
    if not (months := set(unbilled.values_list("month", flat=True))):
        return []
    found = queries.outstanding(unit__in=unbilled.values("unit"), month__in=months)
    return sorted({item.statement.unit.company for item in found}, key=str)


def _settings_facts(settings: BillingSettings) -> Facts:
    rows = [
        (_("Legal name"), settings.name),
        (_("NIF"), settings.nif),
        (_("Address"), parts.address_of(vars(settings))),
        (_("Email"), settings.email),
        (_("IBAN"), iban.format(settings.iban)),
        (_("BIC"), settings.bic),
        (_("Days to pay an invoice"), settings.payment_days),
        (_("Format of payment files"), settings.sepa_schema),
    ]
    return Facts(rows, _("The operator's data"))


def _rates(request: HttpRequest) -> Listing:
    rows = [*VatRate.objects.values_list("valid_from", "percent"), (_("The beginning"), DEFAULT_VAT)]
    columns = [Column(_("In force from"), lambda row: row[0]), Column(_("VAT rate (%)"), lambda row: Number(row[1], 2))]
    return Listing(request, "rates", rows, columns, _("VAT"))


def _agreements(request: HttpRequest) -> Listing:
    signed = dict(Agreement.objects.filter(ended_at=None).values_list("company", "signed_at"))
    providers = Company.objects.filter(state=Company.State.ADMITTED).exclude(kind=Company.Kind.DISTRIBUTOR)
    columns = [
        Column(_("Company"), "name", "name"),
        Column(_("NIF"), "nif", "nif"),
        Column(_("Date of signature"), lambda row: signed.get(row.pk) or parts.badge(_("Not signed"), "pending")),
    ]
    empty = _("No provider has been admitted yet.")
    changes = Action(_("Changes of bank or tax data"), reverse("admin:payments_detailschange_changelist"))
    title = _("Self-billing agreements")
    return Listing(request, "agreements", providers, columns, title, empty, search=["name"], actions=[changes])
