from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local
from market.participants.models import Company
from portal.admin import company_balances
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.invoices import account as account_page
from portal.pages.invoices import parts
from portal.web.asked import asked_row
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.downloads import EXPORT_FORMATS, download, table_download
from portal.web.forms import DayField, LongTextField, NumberField, ReasonForm
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import actor_of, bound, screen
from portal.web.values import Link, euros
from settlement.payments import changed_accounts, journal, operations, queries, rules
from settlement.payments.models import Batch, Payment, Scope


class BatchForm(forms.Form):
    execute_on = DayField(label=_("Execution date"))
    scope = forms.ChoiceField(label=_("What to pay"), choices=Scope.choices)
    leave_out = forms.ModelMultipleChoiceField(
        Company.objects.none(), label=_("Leave out"), required=False, widget=forms.CheckboxSelectMultiple
    )
    reason = LongTextField(
        label=_("Why they are left out"), required=False, help_text=_("The other party will read this.")
    )

    def __init__(self, *args: Any, payable: list[queries.Balance], **options: Any) -> None:
        super().__init__(*args, **options)
        companies = Company.objects.filter(pk__in=[balance.company.pk for balance in payable])
        self.fields["leave_out"].queryset = companies  # type: ignore[attr-defined]


class JournalForm(forms.Form):
    first = DayField(label=_("First day"))
    last = DayField(label=_("Last day"))
    kind = forms.ChoiceField(label=_("Format"), choices=[(kind, kind) for kind in EXPORT_FORMATS])


class PaidForm(forms.Form):
    paid_on = DayField(label=_("Date of payment"), initial=clock.today)


class CollectionForm(PaidForm):
    company = forms.ModelChoiceField(
        Company.objects.filter(Q(invoices__total__lt=0) | Q(invoices__basis="cost")).distinct(), label=_("Company")
    )
    amount = NumberField(label=_("Amount received (€)"), max_digits=15, decimal_places=2)

    field_order = ["company", "amount"]


def _prepared(batch: Batch) -> bool:
    return batch.state == Batch.State.PREPARED


@admin.register(Batch, site=site)
class BatchAdmin(ReviewAdmin):
    section, position, permission = Section.MONEY, 30, Permission.BILL
    lead = _("Each batch is a SEPA file for the bank, with one netted transfer for each company (INV-6).")
    empty = _("No batch yet. Prepare one when there are invoices to pay.")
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
        changed = "\n".join(str(change.sentence) for change in changed_accounts.unconfirmed(row))
        stopped = Note(
            changed, "bad", _("An account has changed: cancel the batch and prepare it again, or confirm it")
        )
        columns = [
            Column(_("Company"), lambda left: left[0]),
            Column(_("Balance with VAT"), lambda left: euros(Decimal(left[1]))),
            Column(_("Why it is left out"), lambda left: left[2]),
        ]
        return [
            stopped if changed else Note(steps) if _prepared(row) else None,
            _facts(row),
            self._payments(request, queries.payments(actor).filter(batch=row), pgettext("bank", "Transfers")),
            Listing(request, "left", row.left_out, columns, _("Left out")) if row.left_out else None,
        ]

    def offers(self, actor: Actor, row: Batch | None, name: str) -> bool:
        return not (row and name in ("file", "paid") and changed_accounts.unconfirmed(row))

    def _payments(self, request: HttpRequest, rows: QuerySet[Payment], title: object) -> Listing:
        def annul(payment: Payment) -> object:
            link = Link(_("Annul the payment"), f"{self.url(name='annul')}?payment={payment.pk}")
            return payment.void_reason or (link if payment.paid_on else None)

        columns = [
            Column(_("Company"), "company.name"),
            *parts.payment_columns(),
            Column(_("Remarks"), annul, sorts=False),
        ]
        return Listing(request, "payments", rows, columns, title, _("No payment has been recorded."))

    def todos(self, actor: Actor) -> Iterable[Todo]:
        balances = queries.balances(actor)
        if days := [balance.due_on for balance in balances if balance.amount and not balance.obstacle]:
            awaited = all(one.needs_acceptance for balance in balances for one in balance.invoices)
            title = (
                Text("Pay the accepted invoices") if awaited else Text("Prepare the payment of {day}", day=min(days))
            )
            yield Todo("pay", title, self.url(name="prepare"), at_local(min(days), 15))
        yield from company_balances.todos(balances)
        for batch in queries.batches(actor).filter(state=Batch.State.PREPARED):
            title = Text("Send batch {batch} to the bank, and mark it as paid", batch=batch)
            yield Todo(f"batch-{batch.pk}", title, self.url(batch), at_local(batch.execute_on, 15))

    @list_task(_("Prepare a batch"), primary=True)
    def prepare(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def create(leave_out: Sequence[Company], reason: str, **terms: Any) -> Batch:
            return operations.create_batch(actor=actor, leave_out=[(company, reason) for company in leave_out], **terms)

        balances = queries.balances(actor)
        payable = [balance for balance in balances if balance.amount and not balance.obstacle]
        due_on = min((balance.due_on for balance in payable), default=clock.today() + DAY)
        initial = {"execute_on": rules.proposed_execution(due_on, clock.today())}
        form = bound(request, BatchForm, payable=payable, initial=initial)
        total = euros(sum(balance.amount for balance in payable))
        figures = [(_("Ready to pay, with VAT"), total), (pgettext("bank", "Transfers"), len(payable))]
        blocks = [Figures(figures), company_balances.listing(request, balances)]
        return self.step(request, None, create, form, blocks=blocks, done=_("Batch prepared."))

    @list_task(_("Companies' accounts"))
    def accounts(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        title = _("Companies' accounts")
        if "company" in request.GET:
            company = asked_row(request, "company", Company.objects.all())
            trail = [*self.trail(), (title, self.url(name="accounts"))]
            return screen(request, company.name, account_page.blocks(request, company), trail=trail)
        balances = {balance.company: balance for balance in queries.open_balances()}
        invoiced = Company.objects.filter(invoices__isnull=False).distinct()
        rows = [balances.get(company) or queries.Balance(company, [], None) for company in invoiced]
        lead = _("With VAT. A positive amount is in the company's favour. Batches already prepared are not in it.")
        return screen(request, title, [company_balances.listing(request, rows)], lead=lead, trail=self.trail())

    @list_task(_("Export the journal"))
    def journal(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def export(first: date, last: date, kind: str) -> HttpResponseBase:
            named = [_("Journal entry"), _("Day"), _("Account number"), _("Company"), _("NIF"), _("Document")]
            rows = (list(vars(line).values()) for line in journal.lines(actor, first, last))
            return table_download(
                f"{slugify(_('Journal'))}-{first}-{last}", kind, [*named, _("Debit"), _("Credit")], rows
            )

        form = bound(request, JournalForm, initial={"first": clock.today().replace(day=1), "last": clock.today()})
        lead = _(
            "A balanced entry for each invoice, payment, collection and annulment, in the accounts of Billing settings."
        )
        return self.step(request, None, export, form, lead=lead, done="")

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
            blocks=[company_balances.listing(request, owed), collected],
            lead=_("For a company that has paid in its negative balance."),
            nothing=_("No company has owed anything, so there is nothing to collect."),
            done=_("Collection recorded."),
        )

    @list_task()
    def annul(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        payment = asked_row(request, "payment", queries.payments(actor))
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

    @task(_("Confirm the old accounts"), when=lambda batch: bool(changed_accounts.unconfirmed(batch)))
    def confirm(self, request: HttpRequest, actor: Actor, row: Batch) -> HttpResponseBase:
        confirm, form = partial(operations.confirm_accounts, actor=actor, batch=row), bound(request, ReasonForm)
        changes = [Note(change.sentence, "warning") for change in changed_accounts.unconfirmed(row)]
        lead = _("Only if the bank has the file already, or the old account must still take this payment.")
        return self.step(request, row, confirm, form, lead=lead, blocks=changes)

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
