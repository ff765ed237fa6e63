"""The operator's billing settings."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import groupby
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from stdnum import iban

from market.foundation.access import Actor, Permission
from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.text import Text
from market.participants.models import Company
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.pages.invoices import parts
from portal.pages.invoices.forms import TaxDataForm
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.forms import DayField, MonthField, NumberField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Month, Number, euros
from settlement.invoices import costs, operations, queries
from settlement.invoices.models import JOURNAL_ACCOUNTS, Agreement, BillingSettings, VatRate
from settlement.invoices.rules import DEFAULT_VAT


class SettingsForm(TaxDataForm):
    bic = forms.CharField(label=_("BIC"), max_length=20)
    email = forms.EmailField(label=_("Email"), max_length=254)
    payment_days = forms.IntegerField(
        label=_("Days to pay an invoice"),
        initial=30,
        help_text=_("For interruptibility. SRAD and RR are paid with their rounds."),
    )
    sepa_schema = forms.ChoiceField(label=_("Format of payment files"), choices=BillingSettings.Schema.choices)
    sepa_suffix = forms.CharField(
        label=_("Suffix of the NIF in payment files"),
        max_length=3,
        required=False,
        help_text=_("It is 000 unless your bank gave you another."),
    )


class AccountsForm(forms.Form):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields |= {name: forms.CharField(label=_account_label(name), max_length=20) for name in JOURNAL_ACCOUNTS}


def _account_label(name: str) -> str:
    return capfirst(str(getattr(BillingSettings._meta.get_field(name), "verbose_name", name)))


class EarlierAgreementForm(forms.Form):
    company = forms.ModelChoiceField(
        Company.objects.filter(units__service="interruptibility").distinct(), label=_("Company")
    )
    signed_on = DayField(label=_("Date of signature"))
    reference = forms.CharField(label=_("Reference"), max_length=200, help_text=_("The document that holds it."))


class BuyersForm(forms.Form):
    month = MonthField(label=_("Month"))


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
        yield from self._not_invoiced()
        yield from self._buyers_not_invoiced()
        for invoice in queries.disputed(actor):
            title = Text("{company} has refused invoice {number}", company=invoice.company, number=invoice.number)
            yield Todo(f"refused-{invoice.pk}", title, parts.invoice_url(invoice))

    def _not_invoiced(self) -> Iterator[Todo]:
        for company, service, month, amount in queries.waiting():
            terms = {
                "company": company,
                "service": Service(service).label,
                "month": month_text(month),
                "amount": amount,
            }
            title = Text("{company}, {service}: {amount} € of {month} are not invoiced", **terms)
            key = f"uninvoiced-{company.pk}-{service}-{month}"
            yield Todo(key, title, self.url(), detail=queries.obstacle(company, service, month))

    def _buyers_not_invoiced(self) -> Iterator[Todo]:
        for month, group in groupby(costs.outstanding(), lambda charge: charge.allocation.month):
            charges = list(group)
            if any(charge.company for charge in charges) and costs.needs_order(month):
                title = Text("Invoice the BRPs for {month}, unless they were billed elsewhere", month=month_text(month))
                yield Todo(f"buyers-{month}", title, f"{self.url(name='buyers')}?month={month:%Y-%m}")
            elif unknown := [charge for charge in charges if charge.company is None]:
                amount = sum(charge.net for charge in unknown)
                title = Text(
                    "{amount} € of the cost of {month} cannot be invoiced", amount=amount, month=month_text(month)
                )
                names = ", ".join(charge.brp for charge in unknown)
                why = Text("No admitted company has the code of these BRPs: {names}.", names=names)
                yield Todo(f"unknown-brps-{month}", title, self.url(name="buyers"), detail=why)

    @list_task(_("Edit the operator's data"), primary=True)
    def edit(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def save(**values: Any) -> None:
            operations.set_billing_settings(actor=actor, **values | {"sepa_suffix": values["sepa_suffix"] or "000"})

        current = queries.billing_settings()
        form = bound(request, SettingsForm, initial=vars(current) if current else {})
        lead = _("Invoices already issued keep the data that they were issued with.")
        return self.step(request, None, save, form, button=_("Save"), lead=lead)

    @list_task(_("Set a VAT rate"))
    def vat(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        save = partial(operations.set_vat_rate, actor=actor)
        return self.step(request, None, save, bound(request, VatForm), button=_("Save"))

    @list_task(_("Set the journal's accounts"))
    def accounts(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        current = vars(queries.required_settings())

        def save(**accounts: str) -> None:
            kept = {name: current[name] for name in SettingsForm.base_fields}
            operations.set_billing_settings(actor=actor, **kept, **accounts)

        lead = _("The account numbers of your own books. Every export uses those in force, for past days too.")
        return self.step(
            request, None, save, bound(request, AccountsForm, initial=current), button=_("Save"), lead=lead
        )

    @list_task(_("Record an earlier agreement"))
    def agreement(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        lead = _("For a self-billing agreement signed outside the portal. The months since then are invoiced at once.")
        record, form = partial(operations.record_earlier_agreement, actor=actor), bound(request, EarlierAgreementForm)
        return self.step(request, None, record, form, lead=lead, nothing=_("No company provides interruptibility."))

    @list_task(_("Invoice the BRPs"))
    def buyers(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def invoice(month: date) -> str:
            operations.invoice_buyers(actor=actor, month=month)
            return f"{reverse('invoices:index')}?cost=1"

        columns = [
            Column(_("Month"), lambda charge: Month(charge.allocation.month)),
            Column("BRP", "brp"),
            Column(_("Company"), lambda charge: charge.company or _("None has this code")),
            Column(_("Amount before VAT"), lambda charge: euros(charge.net)),
        ]
        title, empty = _("Allocated, and not invoiced"), _("Every share of the cost has been invoiced.")
        left = Listing(request, "left", list(costs.outstanding()), columns, title, empty)
        form = bound(request, BuyersForm, initial={"month": request.GET.get("month")})
        lead = _(
            "Each BRP is invoiced with its round, once it is an admitted company with its name as the code. Only the "
            "months from before the upgrade wait for you."
        )
        return self.step(
            request, None, invoice, form, blocks=[left], lead=lead, done=_("The invoices are being issued.")
        )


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
        (_("Suffix of the NIF in payment files"), settings.sepa_suffix),
        (
            _("The journal's accounts"),
            "; ".join(f"{_account_label(n)}: {getattr(settings, n)}" for n in JOURNAL_ACCOUNTS),
        ),
    ]
    return Facts(rows, _("The operator's data"))


def _rates(request: HttpRequest) -> Listing:
    rows = [*VatRate.objects.values_list("valid_from", "percent"), (_("The beginning"), DEFAULT_VAT)]
    columns = [Column(_("In force from"), lambda row: row[0]), Column(_("VAT rate (%)"), lambda row: Number(row[1], 2))]
    return Listing(request, "rates", rows, columns, _("VAT"))


def _agreements(request: HttpRequest) -> Listing:
    signed = dict(Agreement.objects.filter(ended_at=None).values_list("company", "signed_at"))
    providers = Company.objects.filter(Q(pk__in=signed) | Q(units__service=Service.INTERRUPTIBILITY)).distinct()
    columns = [
        Column(_("Company"), "name", "name"),
        Column(_("NIF"), "nif", "nif"),
        Column(_("Date of signature"), lambda row: signed.get(row.pk) or parts.badge(_("Not signed"), "pending")),
    ]
    empty = _("No company provides interruptibility.")
    changes = Action(_("Changes of bank or tax data"), reverse("admin:payments_detailschange_changelist"))
    title = _("Self-billing agreements")
    return Listing(request, "agreements", providers, columns, title, empty, search=["name"], actions=[changes])
