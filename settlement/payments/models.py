from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.participants.models import Company
from settlement.invoices.models import Invoice
from settlement.runs.fields import money_field


class Part(models.TextChoices):
    NET = "net", _("Taxable base")
    VAT = "vat", _("VAT")


class Scope(models.TextChoices):
    WHOLE = "whole", _("Base and VAT")
    NET = "net", _("Base only; the VAT is paid later")
    VAT = "vat", _("Only the VAT left over from earlier payments")


class Batch(AppendOnly):
    """One SEPA file, kept as it was made."""

    mutable_fields = ("state", "paid_on", "confirmed")

    class State(models.TextChoices):
        PREPARED = "prepared", pgettext_lazy("batch", "Prepared")
        PAID = "paid", pgettext_lazy("batch", "Paid")
        CANCELLED = "cancelled", pgettext_lazy("batch", "Cancelled")

    reference = models.CharField(_("reference"), max_length=35, unique=True)
    scope = models.CharField(_("pays"), max_length=5, choices=Scope)
    execute_on = models.DateField(_("execution date"))
    total = money_field()
    schema = models.CharField(max_length=15)
    xml = models.BinaryField()
    created_at = models.DateTimeField(_("created"), default=clock.now)
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.PREPARED)
    paid_on = models.DateField(_("date of payment"), null=True)
    left_out = models.JSONField(default=list)  # [company's name, amount, reason]
    confirmed = models.JSONField(default=list)  # changes of account in spite of which it may go: [old IBAN, new IBAN]

    class Meta:
        verbose_name = _("payment batch")
        verbose_name_plural = _("payments")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.reference


class Payment(AppendOnly):
    """A company's netted invoices: a transfer of a batch, or, with no batch, a balance collected from it."""

    mutable_fields = ("paid_on", "void_reason", "was_paid_on", "voided_on")

    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="payments")
    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=35)
    iban = models.CharField(max_length=34, blank=True)
    amount = money_field()
    paid_on = models.DateField(null=True)
    void_reason = models.TextField(blank=True)  # its batch was cancelled, or the bank returned it
    # Of one annulled after it was paid, so that the journal keeps both days.
    was_paid_on = models.DateField(null=True)
    voided_on = models.DateField(null=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(batch=None) | models.Q(amount__gte=0), name="no_negative_transfer"
            )
        ]

    def __str__(self) -> str:
        return self.reference


class Item(AppendOnly):
    """The base or the VAT of one invoice, in one payment. A positive amount is in the company's favour."""

    mutable_fields = ("live",)

    payment = models.ForeignKey(Payment, models.PROTECT, related_name="items")
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="payment_items")
    part = models.CharField(max_length=3, choices=Part)
    amount = money_field()
    live = models.BooleanField(default=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["invoice", "part"], condition=models.Q(live=True), name="paid_once")
        ]


class PaymentState(models.TextChoices):
    UNPAID = "unpaid", pgettext_lazy("invoice", "Unpaid")
    ORDERED = "ordered", pgettext_lazy("invoice", "Payment ordered")
    VAT_LEFT = "vat_left", pgettext_lazy("invoice", "Paid, except VAT")
    PAID = "paid", pgettext_lazy("invoice", "Paid")


class DetailsChange(models.Model):
    """A company's request to change its bank or tax data."""

    class State(models.TextChoices):
        REQUESTED = "requested", pgettext_lazy("change of details", "Awaiting approval")
        APPROVED = "approved", pgettext_lazy("change of details", "Approved")
        REFUSED = "refused", pgettext_lazy("change of details", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("change of details", "Withdrawn")

    company = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("company"))
    before = models.JSONField()
    after = models.JSONField()
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.REQUESTED)
    requested_by = models.CharField(_("requested by"), max_length=254)
    requested_at = models.DateTimeField(_("date of request"), default=clock.now)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    class Meta:
        verbose_name = _("change of bank or tax data")
        verbose_name_plural = _("changes of bank or tax data")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["company"], condition=models.Q(state="requested"), name="one_open_change")
        ]

    def __str__(self) -> str:
        return self.company.name

    @property
    def is_open(self) -> bool:
        return self.state == self.State.REQUESTED
