from datetime import date
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.months import month_text
from market.foundation.time import clock
from market.interruptibility.models import Provider
from settlement.runs.fields import money_field


class Requirement(AppendOnly):
    """What a provider must cover after a close. Its latest is in force."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="requirements")
    month = models.DateField()
    grounds = models.CharField(max_length=3, blank=True)  # the letters of §8.2
    invoiced = money_field()
    amount = money_field()
    required_at = models.DateTimeField(default=clock.now)
    due_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.provider} · {month_text(self.month)}"


class SeasonOnly(models.Model):
    """§8.2: the provider has asked that earlier seasons' months be left out of grounds a and b."""

    provider = models.OneToOneField(Provider, models.PROTECT, related_name="season_only")
    asked_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return str(self.provider)


class Guarantee(models.Model):
    class Kind(models.TextChoices):
        BANK = "bank", _("Bank guarantee")
        CASH = "cash", _("Cash deposit")
        ASSIGNMENT = "assignment", _("Assignment of receipts")

    class State(models.TextChoices):
        PROPOSED = "proposed", pgettext_lazy("guarantee", "Awaiting the assignor")
        LODGED = "lodged", pgettext_lazy("guarantee", "Under review")
        ACCEPTED = "accepted", pgettext_lazy("guarantee", "Accepted")
        REFUSED = "refused", pgettext_lazy("guarantee", "Refused")
        RELEASED = "released", pgettext_lazy("guarantee", "Released")

    provider = models.ForeignKey(
        Provider, models.PROTECT, related_name="guarantees", verbose_name=_("interruptible supply")
    )
    kind = models.CharField(_("type"), max_length=10, choices=Kind)
    amount = money_field(_("amount"))
    remaining = money_field()  # after what has been executed or released
    reference = models.CharField(max_length=120)
    bank = models.CharField(max_length=140, blank=True)
    rating = models.CharField(max_length=8, blank=True)
    expires_on = models.DateField(null=True)
    assignor = models.ForeignKey(Provider, models.PROTECT, null=True, related_name="assignments")
    state = models.CharField(_("status"), max_length=10, choices=State)
    decision = models.TextField(blank=True)
    replace_by = models.DateField(null=True)  # §8.3: its bank no longer qualifies
    lodged_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name = _("guarantee")
        verbose_name_plural = _("guarantees")
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(remaining__gte=0, remaining__lte=models.F("amount")), name="guarantee_not_overdrawn"
            )
        ]

    def __str__(self) -> str:
        return f"{self.provider.unit.code} · {self.get_kind_display()} {self.reference}"

    def cover(self, day: date) -> Decimal:
        lapsed = any(limit and limit < day for limit in (self.expires_on, self.replace_by))
        return self.remaining if self.state == self.State.ACCEPTED and not lapsed else Decimal(0)


class Movement(AppendOnly):
    """Money taken from a guarantee: executed for a debt, or given back."""

    class Kind(models.TextChoices):
        EXECUTION = "execution", pgettext_lazy("guarantee", "Execution")
        RELEASE = "release", pgettext_lazy("guarantee", "Release")

    guarantee = models.ForeignKey(Guarantee, models.PROTECT, related_name="movements")
    kind = models.CharField(max_length=10, choices=Kind)
    amount = money_field()
    reason = models.TextField()
    at = models.DateTimeField(default=clock.now)
    value_by = models.DateField()  # the last day for the money to move

    class Meta:
        ordering = ["-id"]
