from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.activations.models import Dispatch
from market.auctions.models import Auction
from market.foundation.fields import TranslatedField
from market.foundation.time import clock
from market.register.models import Unit
from settlement.runs.fields import money_field
from settlement.runs.rules import Line


def _mwh_field() -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=14, decimal_places=3, null=True)


class Adoption(models.Model):
    """A workbook that was sent, and what it brought in."""

    class State(models.TextChoices):
        FAULTY = "faulty", _("Refused for its errors")
        PREVIEW = "preview", _("Awaiting confirmation")
        IMPORTED = "imported", pgettext_lazy("adoption", "Imported")
        DISCARDED = "discarded", _("Discarded")
        UNDONE = "undone", pgettext_lazy("adoption", "Undone")

    name = models.CharField(_("file"), max_length=200)
    content = models.BinaryField()
    state = models.CharField(_("status"), max_length=10, choices=State)
    sent_by = models.CharField(_("sent by"), max_length=254)
    sent_at = models.DateTimeField(_("sent"), default=clock.now)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)  # why it was undone
    auction = models.OneToOneField(Auction, models.PROTECT, null=True, related_name="+", verbose_name=_("delivery"))
    units = models.ManyToManyField(Unit, related_name="+")  # those whose register it filled
    orders = models.ManyToManyField(Dispatch, related_name="+")

    class Meta:
        verbose_name = _("adoption")
        verbose_name_plural = _("adoption of a delivery")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> str:
        return f"/admin/adoption/adoption/{self.pk}/change/"


class OldSettlement(models.Model):
    """What the earlier system settled for a unit and month, as the workbook states it."""

    adoption = models.ForeignKey(Adoption, models.PROTECT, related_name="old_settlements")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    month = models.DateField()
    total = money_field()
    unmet_before_mwh = _mwh_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["adoption", "unit", "month"], name="one_old_settlement")]

    def __str__(self) -> str:
        return f"{self.unit} {self.month:%m/%Y}"


class ShadowResult(models.Model):
    """A unit's earlier month as the portal would settle it. It is no statement, so nothing can invoice it."""

    adoption = models.ForeignKey(Adoption, models.PROTECT, related_name="shadow_results")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    month = models.DateField()
    inputs = models.JSONField()  # pinned, as a run's are
    unmet_before_mwh = _mwh_field()  # null: not known, and taken as 0
    unmet_after_mwh = _mwh_field()
    summary = models.JSONField(default=list)
    total = money_field(null=True)  # null: it could not be settled
    flagged = models.PositiveIntegerField(default=0)
    held_because = TranslatedField(null=True)
    settled_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["month", "unit__code"]
        constraints = [models.UniqueConstraint(fields=["adoption", "unit", "month"], name="one_shadow_result")]

    def __str__(self) -> str:
        return f"{self.unit} {self.month:%m/%Y}"

    @property
    def lines(self) -> list[Line]:
        return [Line.from_json(line) for line in self.summary]
