from datetime import datetime
from decimal import Decimal

import numpy as np
from django.db import models
from django.utils.translation import gettext_lazy as _

from market.auctions.models import Auction
from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.register.models import Unit
from settlement.runs.fields import money_field
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.losses import Revision


class LossRevision(AppendOnly):
    """TIME-3: a toll's loss coefficients from a day on. A mistake is mended by a later row for the same day."""

    toll = models.CharField(_("toll"), max_length=5)
    first_day = models.DateField(_("in force from"))
    percents = models.JSONField()  # texts, from P1
    source = models.CharField(_("source"), max_length=200)
    created_at = models.DateTimeField(_("created"), default=clock.now)

    class Meta:
        verbose_name = _("loss coefficients")
        verbose_name_plural = _("loss coefficients")
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.toll} {self.first_day:%d/%m/%Y}"

    @property
    def revision(self) -> Revision:
        return Revision(self.first_day, self.toll, tuple(map(Decimal, self.percents)))


class SignDeclaration(AppendOnly):
    """SET-2: the sign that a UP's telemetry gives to consumption, from a month on. A later row prevails."""

    class Sign(models.IntegerChoices):
        POSITIVE = 1, _("Consumption is positive")
        NEGATIVE = -1, _("Consumption is negative")
        UNDECLARED = 0, _("Not declared: the sign of each month's sum")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    first_month = models.DateField(_("in force from"))
    sign = models.SmallIntegerField(choices=Sign)
    declared_by = models.CharField(max_length=254)
    created_at = models.DateTimeField(_("created"), default=clock.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"{self.unit.code} {self.first_month:%m/%Y}"


class RunningTotal(models.Model):
    """A unit's hours of one month, kept so that only new ones are worked out. It can always be worked out again.

    Each array has a whole number for every clock hour from `start`, as far as there were data.
    """

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="+")
    auction = models.ForeignKey(Auction, models.CASCADE, related_name="+")
    month = models.DateField()
    start = models.DateTimeField()
    source = models.CharField(max_length=64)  # the published calculation's id, or else a hash of the month's facts
    series_pin = models.BigIntegerField()  # it has read all the telemetry up to this pin
    sign = models.SmallIntegerField()  # of consumption (SET-2); 0 if not known
    shortfalls = models.BinaryField()  # PNODISP, in kW
    sums = models.BinaryField()  # of the samples, in watts, which give the sign

    class Meta:
        constraints = [models.UniqueConstraint(fields=["auction", "unit", "month"], name="one_running_total_a_month")]

    def __str__(self) -> str:
        return f"{self.unit.code} {self.month:%m/%Y}"

    @property
    def shortfalls_kw(self) -> Whole:
        return np.frombuffer(self.shortfalls, "<i8")

    @property
    def sums_watts(self) -> Whole:
        return np.frombuffer(self.sums, "<i8")

    @property
    def end(self) -> datetime:
        return self.start + HOUR * len(self.shortfalls_kw)

    @property
    def knows_its_sign(self) -> bool:
        """A published month has no sums, and the sign with which it was settled."""
        return bool(self.sums_watts.any() if self.sums else self.sign and self.shortfalls)


class Outlook(models.Model):
    """A unit's allowance and its month so far, kept ready for the lists. It can always be worked out again."""

    unit = models.OneToOneField(Unit, models.CASCADE, related_name="+", verbose_name=_("unit"))
    auction = models.ForeignKey(Auction, models.CASCADE, related_name="+")
    month = models.DateField(_("month"))
    pay = money_field()
    charges = money_field()
    awaits_market_data = models.BooleanField()  # an activation is left out for want of prices or a programme
    data_until = models.DateTimeField(_("data up to"))
    used_mwh = models.DecimalField(max_digits=14, decimal_places=3, null=True)  # null under the 2022 rules
    limit_mwh = models.DecimalField(max_digits=14, decimal_places=3, null=True)
    runs_out_on = models.DateField(null=True)
    used_up = models.BooleanField(default=False)
    at_risk = models.BooleanField(default=False)
    series_pin = models.BigIntegerField()
    worked_out_at = models.DateTimeField()

    class Meta:
        ordering = ["unit__code"]

    def __str__(self) -> str:
        return self.unit.code

    @property
    def net(self) -> Decimal:
        return self.pay + self.charges
