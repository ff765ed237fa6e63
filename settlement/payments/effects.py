"""What a payment batch and a change of account do, for the second person who approves them."""

from collections.abc import Callable

from market.approvals.effects import Effect, Line
from market.foundation.access import SYSTEM
from market.foundation.text import Text
from settlement.payments import changed_accounts, queries
from settlement.payments.models import Batch, DetailsChange, Scope
from settlement.runs.rules import ZERO


def of_batch(do: Callable[[], Batch], **_: object) -> Effect:
    batch, lines = do(), []
    for payment in batch.payments.select_related("company").order_by("company__name", "company_id"):
        invoices = ", ".join(sorted(set(payment.items.values_list("invoice__number", flat=True))))
        words = Text("{company}, to {iban}: {invoices}", company=payment.company, iban=payment.iban, invoices=invoices)
        lines.append(Line(words, payment.amount))
    lines += [
        Line(Text("{company} is left out: {reason}", company=name, reason=why)) for name, _sum, why in batch.left_out
    ]
    summary = Text(
        "A bank file is made for these transfers, to be executed on {day}. {scope}.",
        day=batch.execute_on,
        scope=Scope(batch.scope).label,
    )
    return Effect(summary, lines, batch.total)


def of_confirmation(do: Callable[[], object], *, batch: Batch, reason: str) -> Effect:
    lines = [Line(change.sentence) for change in changed_accounts.unconfirmed(batch)]
    do()
    summary = Text("Batch {batch} goes with the old accounts: {reason}", batch=batch, reason=reason)
    return Effect(summary, lines, batch.total)


def of_new_account(do: Callable[[], object], *, change: DetailsChange) -> Effect:
    company = change.company
    old = company.iban or "—"
    do()
    others = [
        Line(Text("{field}: {old} becomes {new}", field=label, old=change.before[name], new=change.after[name]))
        for name in sorted(change.after.keys() - {"iban"})
        if (label := getattr(company._meta.get_field(name), "verbose_name", name))
    ]
    unpaid = sum((one.amount for one in queries.balances(SYSTEM) if one.company == company), ZERO)
    summary = Text(
        "All payments to {company} go to {new} instead of {old}, as {who} asked. Confirm it with the company, through "
        "a contact that you already had.",
        company=company,
        new=company.iban,
        old=old,
        who=change.requested_by,
    )
    return Effect(summary, [*others, Line(Text("Ready to be paid now, with VAT"), unpaid)], unpaid)
