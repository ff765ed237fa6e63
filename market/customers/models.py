"""A retailer's customers and its terms with them. The operator's staff see none of it."""

from datetime import date

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.customers.rules import Terms
from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.participants.models import Company


class Customer(models.Model):
    company = models.ForeignKey(Company, models.PROTECT, related_name="customers")
    nif = models.CharField(_("NIF"), max_length=20)
    name = models.CharField(_("name"), max_length=140)
    email = models.EmailField(_("email"), blank=True)
    iban = models.CharField(_("IBAN"), max_length=34, blank=True)
    iban_changed_at = models.DateTimeField(null=True)  # when it replaced another

    class Meta:
        ordering = ["name", "id"]
        constraints = [models.UniqueConstraint(fields=["company", "nif"], name="one_customer_a_nif")]

    def __str__(self) -> str:
        """With no name, because the audit log keeps it and the operator reads that."""
        return f"#{self.pk}"


class Contract(AppendOnly):
    """One statement of a supply point's terms. An installation with several has a row for each."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    cups = models.CharField(max_length=20)
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, related_name="contracts")
    since = models.DateField(null=True)
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    agreed_mw = models.DecimalField(max_digits=12, decimal_places=6, null=True)
    fee_percent = models.DecimalField(max_digits=7, decimal_places=4, null=True)
    fee_per_mw_hour = models.DecimalField(max_digits=10, decimal_places=4, null=True)
    alert_emails = models.JSONField(default=list)
    alert_phones = models.JSONField(default=list)
    stated_by = models.CharField(max_length=254)
    stated_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["company", "cups"])]

    @property
    def terms(self) -> Terms:
        return Terms(
            self.customer_id,
            self.since,
            self.first_day,
            self.last_day,
            self.agreed_mw,
            self.fee_percent,
            self.fee_per_mw_hour,
        )

    def covers(self, day: date) -> bool:
        return self.terms.covers(day)


class Pooling(AppendOnly):
    """SHR-2: whether charges are shared by weight from a month on. With no row, they go to who caused them."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    from_month = models.DateField()
    pooled = models.BooleanField()
    stated_by = models.CharField(max_length=254)
    stated_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]
