"""The operator's own hand in a close: adjustments, holds and pauses."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.claims.models import Claim
from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.months import month_text
from market.foundation.services import Service, service_choices
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.runs.fields import money_field
from settlement.runs.rounds import Round, round_choices


class Adjustment(AppendOnly):
    """RUN-6: an amount that the operator adds to a unit's month. A positive one is paid to the provider."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    month = models.DateField(_("month"))
    amount = money_field()
    reason = models.TextField()
    claim = models.ForeignKey(Claim, models.PROTECT, null=True, related_name="+")
    basis = models.CharField(_("Claim or ruling"), max_length=250)
    made_by = models.CharField(max_length=254)
    made_at = models.DateTimeField(_("created"), default=clock.now)

    class Meta:
        verbose_name = _("adjustment")
        verbose_name_plural = _("adjustments")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.unit.code} · {month_text(self.month)}"


class Hold(AppendOnly):
    """Until it is released, no run publishes new figures for this unit's month."""

    frozen_when = "OLD.released_at IS NOT NULL"

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    month = models.DateField(_("month"))
    reason = TranslatedField()
    total = models.DecimalField(max_digits=15, decimal_places=2, null=True)  # that the scheduler kept back
    placed_by = models.CharField(max_length=254)
    placed_at = models.DateTimeField(_("created"), default=clock.now)
    released_by = models.CharField(max_length=254, blank=True)
    released_at = models.DateTimeField(null=True)
    outcome = models.TextField(blank=True)

    class Meta:
        verbose_name = _("held unit")
        verbose_name_plural = _("held units")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "month"], condition=models.Q(released_at=None), name="one_open_hold"
            )
        ]

    def __str__(self) -> str:
        return f"{self.unit.code} · {month_text(self.month)}"

    @property
    def path(self) -> str:
        return f"/admin/runs/hold/{self.pk}/change/"


class Pause(AppendOnly):
    """Until it is resumed, the scheduler publishes no run of this service's month, or none from one round on.

    The later rounds wait too: each takes in those before it, and would invoice the very figures that were paused.
    """

    frozen_when = "OLD.resumed_at IS NOT NULL"

    service = models.CharField(_("service"), max_length=20, choices=service_choices)
    month = models.DateField(_("month"))
    round = models.CharField(_("round"), max_length=12, choices=round_choices, blank=True, default="")
    reason = models.TextField(_("Reason"))
    paused_by = models.CharField(max_length=254)
    paused_at = models.DateTimeField(_("created"), default=clock.now)
    resumed_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("pause")
        verbose_name_plural = _("pauses")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["service", "month", "round"], condition=models.Q(resumed_at=None), name="one_open_pause"
            )
        ]

    def __str__(self) -> str:
        return str(self.title)

    @property
    def title(self) -> Text:
        month = Text("{first} · {second}", first=Service(self.service).label, second=month_text(self.month))
        return Text("{first} · {second}", first=month, second=Round(self.round).label) if self.round else month

    @property
    def explanation(self) -> Text:
        """What waits, and why, as the providers read it."""
        if not self.round:
            return Text("The month's advances and closes wait. Reason: {reason}", reason=self.reason)
        return Text("This round waits, and so do the month's later ones. Reason: {reason}", reason=self.reason)

    @property
    def path(self) -> str:
        return f"/admin/runs/pause/{self.pk}/change/"
