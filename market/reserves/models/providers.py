"""P.O. 3.3 §5: who may bid."""

from datetime import datetime
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.register.models import PhysicalUnit, Unit
from market.reserves.product import Direction

CLOSED = (Unit.State.REFUSED, Unit.State.WITHDRAWN)


class Provider(models.Model):
    """What a unit has in this service besides its code and status."""

    unit = models.OneToOneField(Unit, models.PROTECT, primary_key=True, related_name="reserves", verbose_name=_("unit"))
    kind = models.CharField(_("type"), max_length=12, choices=PhysicalUnit.Kind)
    srad_unit = models.ForeignKey(Unit, models.PROTECT, null=True, related_name="+")  # REG-8: the one it replaces
    up_mw = models.DecimalField(_("upward MW"), max_digits=12, decimal_places=3, default=0)
    down_mw = models.DecimalField(_("downward MW"), max_digits=12, decimal_places=3, default=0)
    bids_from = models.DateTimeField(null=True)  # the first hour of delivery
    review_by = models.DateField(_("review due"), null=True)
    notice_until = models.DateField(null=True)
    closed_at = models.DateTimeField(null=True)  # when it was last refused or withdrawn
    remark = models.TextField(blank=True)  # the operator's words in the open notice, the refusal or the withdrawal

    class Meta:
        verbose_name = _("RR unit")
        verbose_name_plural = _("RR units")
        ordering = ["unit__code"]

    def __str__(self) -> str:
        return self.unit.code

    @property
    def company_id(self) -> int:
        return self.unit.company_id

    @property
    def path(self) -> str:
        return f"/reserves/units/{self.pk}/"

    @property
    def is_qualified(self) -> bool:
        return self.unit.state == Unit.State.QUALIFIED

    @property
    def is_closed(self) -> bool:
        return self.unit.state in CLOSED

    def qualified_mw(self, hour: datetime) -> dict[Direction, Decimal]:
        """RR-1: nothing before its first hour, nor once its review is overdue or a site has passed to SRAD (REG-2)."""
        since, until = self.bids_from, self.review_by
        valid = self.is_qualified and since and until and since <= hour and local_day(hour) <= until
        valid = valid and not (self.unit.leaves_at and hour >= self.unit.leaves_at)
        sizes = {Direction.UP: self.up_mw, Direction.DOWN: self.down_mw}
        return sizes if valid else dict.fromkeys(sizes, Decimal(0))


class PhysicalLimit(models.Model):
    physical_unit = models.OneToOneField(PhysicalUnit, models.PROTECT, primary_key=True, related_name="reserves_limit")
    generation_mw = models.DecimalField(max_digits=12, decimal_places=3)
    consumption_mw = models.DecimalField(max_digits=12, decimal_places=3)

    def __str__(self) -> str:
        return self.physical_unit.name


class CapabilityTest(AppendOnly):
    """A qualification test, or a periodic review."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="tests")
    day = models.DateField()
    up_mw = models.DecimalField(max_digits=12, decimal_places=3)
    down_mw = models.DecimalField(max_digits=12, decimal_places=3)
    minutes = models.PositiveSmallIntegerField()  # to full activation
    passed = models.BooleanField()
    notes = models.TextField(blank=True)
    recorded_by = models.CharField(max_length=254)
    recorded_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["-day", "-id"]
