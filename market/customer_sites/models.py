from django.db import models
from django.utils.translation import pgettext_lazy

from market.customers.models import Customer
from market.foundation.time import clock
from market.outages.models import Unavailability
from market.register.models import Installation


class OutageReport(models.Model):
    """What a customer tells its retailer. It has no effect in the market, and the operator's staff never see it."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("outage report", "Awaiting the retailer")
        DECLARED = "declared", pgettext_lazy("outage report", "Declared to the operator")
        DISMISSED = "dismissed", pgettext_lazy("outage report", "Closed by the retailer")
        WITHDRAWN = "withdrawn", pgettext_lazy("outage report", "Withdrawn")

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="reports")
    installation = models.ForeignKey(Installation, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()
    mw = models.DecimalField(max_digits=12, decimal_places=3)
    comment = models.TextField(blank=True)
    sent_by = models.CharField(max_length=254)
    sent_at = models.DateTimeField(default=clock.now)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    reply = models.TextField(blank=True)
    unavailability = models.ForeignKey(Unavailability, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(end__gt=models.F("start"), mw__gt=0), name="report_has_length_and_power"
            )
        ]

    def __str__(self) -> str:
        """With no name, because the audit log keeps it and the operator reads that."""
        return f"#{self.pk}"

    @property
    def path(self) -> str:
        """The retailer's page."""
        return f"/customers/outages/{self.pk}/"
