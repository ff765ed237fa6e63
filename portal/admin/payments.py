from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission, one
from market.foundation.errors import NotFound
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.participants.models import Company
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.invoices import parts
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.downloads import download
from portal.web.forms import DayField, NumberField, ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import actor_of, bound
from portal.web.values import Link, euros
from settlement.payments import operations, queries
from settlement.payments.models import Batch, Payment, Scope


class BatchForm(forms.Form):
    execute_on = DayField(label=_("Execution date"))
    scope = forms.ChoiceField(label=_("What to pay"), choices=Scope.choices)


class PaidForm(forms.Form):
    paid_on = DayField(label=_("Date of payment"), initial=clock.today)


class CollectionForm(PaidForm):
    company = forms.ModelChoiceField(Company.objects.filter(invoices__total__lt=0).distinct(), label=_("Company"))
    amount = NumberField(label=_("Amount received (€)"), max_digits=15, decimal_places=2)

    field_order = ["company", "amount"]


def _prepared(batch: Batch) -> bool:
    return batch.state == Batch.State.PREPARED


@admin.register(Batch, site=site)
class BatchAdmin(ReviewAdmin):
    section, position, permission = Section.MONEY, 30, Permission.BILL
    lead = _("Each batch is a SEPA file for the bank, with one netted transfer for each company (INV-6).")
    empty = _("No batch yet. Prepare one when there are accepted invoices.")
    list_display = ["reference", "execute_on", "scope", "amount", "badge", "paid_on"]
    list_filter = ["state"]
    search_fields = ["reference"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Batch]:
        return queries.batches(actor_of(request))

    @admin.display(description=_("Total"), ordering="total")
    def amount(self, row: Batch) -> object:
        return euros(row.total)

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Batch) -> object:
        return parts.badge(row.get_state_display(), row.state)

    def review(self, request: HttpRequest, actor: Actor, row: Batch) -> Sequence[Block | None]:
        steps = _("Download the SEPA file and send it to your bank. Once the bank has executed it, mark it as paid.")
        return [
            Note(steps) if _prepared(row) else None,
            _facts(row),
            self._payments(request, queries.payments(actor).filter(batch=row), pgettext("bank", "Transfers")),
        ]

    def _payments(self, request: HttpRequest, rows: QuerySet[Payment], title: object) -> Listing:
        def annul(payment: Payment) -> object:
            link = Link(_("Annul the payment"), f"{self.url(name='annul')}?payment={payment.pk}")
            return payment.void_reason or (link if payment.paid_on else None)

        columns = [
            Column(_("Company"), "company.name"),
            *parts.payment_columns()[1:],
            Column(_("Remarks"), annul, sorts=False),
        ]
        return Listing(request, "payments", rows, columns, title, _("No payment has been recorded."))

    def todos(self, actor: Actor) -> Iterable[Todo]:
        balances = queries.balances(actor)
        if days := [balance.due_on for balance in balances if balance.amount and not balance.obstacle]:
            yield Todo("pay", Text("Pay the accepted invoices"), self.url(name="prepare"), at_local(min(days), 15))
        for balance in balances:
            if balance.amount < 0:
                title = Text(
                    "Net or collect {amount} € from {company}", amount=-balance.amount, company=balance.company
                )
                yield Todo(
                    f"collect-{balance.company.pk}", title, f"{self.url(name='collect')}?company={balance.company.pk}"
                )
        for batch in queries.batches(actor).filter(state=Batch.State.PREPARED):
            title = Text("Send batch {batch} to the bank, and mark it as paid", batch=batch)
            yield Todo(f"batch-{batch.pk}", title, self.url(batch), at_local(batch.execute_on, 15))

    @list_task(_("Prepare a batch"), primary=True)
    def prepare(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        form = bound(request, BatchForm, initial={"execute_on": working_days().shift(clock.today(), 1)})
        create, balances = partial(operations.create_batch, actor=actor), queries.balances(actor)
        payable = [balance.amount for balance in balances if balance.amount and not balance.obstacle]
        figures = [(_("Ready to pay, with VAT"), euros(sum(payable))), (pgettext("bank", "Transfers"), len(payable))]
        blocks = [Figures(figures), _balances(request, balances)]
        return self.step(request, None, create, form, blocks=blocks, done=_("Batch prepared."))

    @list_task(_("Record a collection"))
    def collect(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        owed = [balance for balance in queries.balances(actor) if balance.amount <= 0]
        asked = [balance for balance in owed if str(balance.company.pk) == request.GET.get("company")]
        initial = {"company": asked[0].company, "amount": -asked[0].amount} if asked else {}
        collected = self._payments(request, queries.payments(actor).filter(batch=None), _("Earlier collections"))
        return self.step(
            request,
            None,
            partial(operations.record_collection, actor=actor),
            bound(request, CollectionForm, initial=initial),
            blocks=[_balances(request, owed), collected],
            lead=_("For a company that has paid in its negative balance."),
            nothing=_("No company has had a negative invoice, so there is nothing to collect."),
            done=_("Collection recorded."),
        )

    @list_task()
    def annul(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        asked = request.GET.get("payment", "")
        if not (asked.isascii() and asked.isdigit() and len(asked) < 19):
            raise NotFound
        payment = one(queries.payments(actor), pk=asked)
        return self.ask(
            request,
            payment.batch,
            _("Annul the payment"),
            partial(operations.void_payment, actor=actor, payment=payment),
            bound(request, ReasonForm),
            blocks=[Facts([(_("Company"), payment.company), (_("Amount"), euros(payment.amount))])],
            lead=_("For a transfer that the bank returned, or a mistake. Its invoices become unpaid again."),
            danger=True,
        )

    @task(_("Download the SEPA file"), when=lambda batch: batch.state != Batch.State.CANCELLED)
    def file(self, request: HttpRequest, actor: Actor, row: Batch) -> HttpResponseBase:
        return download(f"{row.reference}.xml", operations.bank_file(actor=actor, batch=row))

    @task(_("Mark as paid"), when=_prepared, primary=True)
    def paid(self, request: HttpRequest, actor: Actor, row: Batch) -> HttpResponseBase:
        mark, form = partial(operations.mark_paid, actor=actor, batch=row), bound(request, PaidForm)
        return self.step(request, row, mark, form, blocks=[_facts(row)], done=_("Batch paid."))

    @task(_("Cancel the batch"), when=_prepared, danger=True)
    def cancel(self, request: HttpRequest, actor: Actor, row: Batch) -> HttpResponseBase:
        cancel, form = partial(operations.cancel_batch, actor=actor, batch=row), bound(request, ReasonForm)
        lead = _("Only if the bank has not executed the file and will not: its invoices go into the next batch.")
        return self.step(request, row, cancel, form, lead=lead, blocks=[_facts(row)])


def _facts(batch: Batch) -> Facts:
    rows: list[tuple[object, Any]] = [
        (_("Total"), euros(batch.total)),
        (_("What to pay"), batch.get_scope_display()),
        (_("Execution date"), batch.execute_on),
        (_("Format of payment files"), batch.schema),
    ]
    return Facts(rows)


def _balances(request: HttpRequest, balances: list[queries.Balance]) -> Listing:
    columns = [
        Column(_("Company"), "company.name"),
        Column(_("Invoices"), lambda balance: parts.Numbers([invoice.number for invoice in balance.invoices])),
        Column(_("Balance with VAT"), lambda balance: euros(balance.amount)),
        Column(_("Why it is left out"), "obstacle"),
    ]
    return Listing(request, "balances", balances, columns, _("Open balances"), _("There is no open balance."))
