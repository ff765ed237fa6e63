from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.alerts.models import Alert
from market.foundation.text import show
from market.foundation.time import clock
from market.foundation.time.local import floor
from market.interruptibility.models.seasons import Provider, Season, figure
from market.interruptibility.rules.orders import MINUTE
from market.participants.models import Company


class Order(models.Model):
    """INT-4: an order to come down to Pmax."""

    class Criterion(models.TextChoices):
        TECHNICAL = "technical", pgettext_lazy("criterion", "Technical")
        ECONOMIC = "economic", pgettext_lazy("criterion", "Economic")
        TEST = "test", pgettext_lazy("criterion", "Test, with no variable pay")

    season = models.ForeignKey(Season, models.PROTECT, related_name="orders", verbose_name=_("season"))
    option = models.CharField(_("option"), max_length=1)
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"))
    criterion = models.CharField(_("criterion"), max_length=10, choices=Criterion)
    reason = models.TextField(_("reason"))
    forecast = models.JSONField(null=True)  # the figures that passed the economic test
    ordered_at = models.DateTimeField(default=clock.now)
    cancelled_at = models.DateTimeField(null=True)
    cancel_reason = models.TextField(blank=True)
    counts = models.BooleanField(default=True)  # art. 8.4: not if it was cancelled before its notice began

    class Meta:
        verbose_name = _("reduction order")
        verbose_name_plural = _("reduction orders")
        ordering = ["-start", "-id"]

    def __str__(self) -> str:
        return f"{self.option} · {show(self.start)}"

    @property
    def ended(self) -> datetime:
        """Its end, or the minute of its cancellation. It is the start if nothing was executed."""
        return max(self.start, floor(self.cancelled_at, MINUTE)) if self.cancelled_at else self.end

    @property
    def is_live(self) -> bool:
        return self.cancelled_at is None and clock.now() < self.end


class Execution(models.Model):
    """One provider's part in an order."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="executions")
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="executions")
    mw = models.PositiveIntegerField()
    alert = models.ForeignKey(Alert, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-order__start", "id"]
        constraints = [models.UniqueConstraint(fields=["order", "provider"], name="one_execution_an_order")]

    def __str__(self) -> str:
        return f"{self.provider.unit.code} · {self.order}"

    @property
    def path(self) -> str:
        return f"/interruptibility/executions/{self.pk}/"


class GridRequest(models.Model):
    """P.O. 15.2 §5.2.1: a distributor asks for a reduction on its grid."""

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("request", "Awaiting an answer")
        APPROVED = "approved", pgettext_lazy("request", "Approved")
        REFUSED = "refused", pgettext_lazy("request", "Refused")

    distributor = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("distributor"))
    option = models.CharField(_("option"), max_length=1)
    start = models.DateTimeField(_("start"))
    minutes = models.PositiveSmallIntegerField()
    mw = figure(3, "MW")
    reason = models.TextField(_("reason"))
    asked_at = models.DateTimeField(default=clock.now)
    answer_by = models.DateTimeField(_("answer by"))
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.WAITING)
    answer = models.TextField(blank=True)
    answered_at = models.DateTimeField(null=True)
    order = models.OneToOneField(Order, models.PROTECT, null=True, related_name="request")

    class Meta:
        verbose_name = _("distributor's request")
        verbose_name_plural = _("distributors' requests")
        ordering = ["-start", "-id"]

    def __str__(self) -> str:
        return f"{self.distributor} · {show(self.start)}"
