"""The operator's side of an hour of delivery."""

from dataclasses import fields
from datetime import datetime
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.text import show
from market.foundation.time import clock
from market.foundation.time.local import HOUR, instants, to_local
from market.reserves.models.providers import Provider
from market.reserves.product import Direction, Need
from market.reserves.terms import Terms


def hour_name(hour: datetime) -> str:
    """October's repeated hour is told apart by its zone."""
    local = to_local(hour)
    return f"{show(hour)} {local:%Z}" if len(instants(local.replace(tzinfo=None))) > 1 else show(hour)


class Settings(AppendOnly):
    """The latest row is in force. With none, the defaults of `Terms` are."""

    opening_hour = models.PositiveSmallIntegerField()
    close_minutes = models.PositiveSmallIntegerField()
    programme_minutes = models.PositiveSmallIntegerField()
    results_minutes = models.PositiveSmallIntegerField()
    most_blocks = models.PositiveSmallIntegerField()
    uses_platform = models.BooleanField()
    surcharge_percent = models.DecimalField(max_digits=5, decimal_places=2)
    congestion_percent = models.DecimalField(max_digits=5, decimal_places=2)
    operator_code = models.CharField(max_length=16)
    set_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"RR {show(self.set_at)}"

    @property
    def terms(self) -> Terms:
        return Terms(**{field.name: getattr(self, field.name) for field in fields(Terms)})


class Gate(AppendOnly):
    """One hour of delivery. It exists once someone has bid or the operator has planned for it."""

    frozen_when = "OLD.finished_at IS NOT NULL"

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("gate", "Before validation")
        VALIDATED = "validated", pgettext_lazy("gate", "Awaiting results")
        CLEARED = "cleared", pgettext_lazy("gate", "Results published")
        LAPSED = "lapsed", pgettext_lazy("gate", "No result")

    hour = models.DateTimeField(_("hour of delivery"), unique=True)
    settings = models.ForeignKey(Settings, models.PROTECT, null=True, related_name="+")
    validates_at = models.DateTimeField()
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.OPEN, db_index=True)
    late_programmes = models.BooleanField(default=False)  # RR-3: the programme of a unit that bid was not in time
    finished_at = models.DateTimeField(null=True)
    lapse_reason = TranslatedField(null=True)

    class Meta:
        verbose_name = _("RR gate")
        verbose_name_plural = _("RR gates")
        ordering = ["-hour"]

    def __str__(self) -> str:
        return hour_name(self.hour)

    @property
    def end(self) -> datetime:
        return self.hour + HOUR

    @property
    def terms(self) -> Terms:
        return self.settings.terms if self.settings else Terms()

    @property
    def results_by(self) -> datetime:
        return self.terms.times(self.hour).results_by

    @property
    def admin_path(self) -> str:
        return f"/admin/reserves/gate/{self.pk}/change/"


class Quarter(models.Model):
    """A quarter's need, and its result."""

    gate = models.ForeignKey(Gate, models.PROTECT, related_name="quarters")
    start = models.DateTimeField(unique=True)
    direction = models.CharField(max_length=4, default=Direction.UP.value)
    need_mw = models.DecimalField(max_digits=12, decimal_places=3, default=0)
    tolerance_mw = models.DecimalField(max_digits=12, decimal_places=3, default=0)
    limit_price = models.DecimalField(max_digits=9, decimal_places=2, null=True)
    emergency = models.TextField(blank=True)  # why the need may exceed the bids (RR-4)
    offered_mw = models.DecimalField(max_digits=14, decimal_places=3, null=True)  # available in the need's direction
    met_mw = models.DecimalField(max_digits=12, decimal_places=3, null=True)
    price = models.DecimalField(max_digits=9, decimal_places=2, null=True)

    class Meta:
        ordering = ["start"]

    @property
    def sent_mw(self) -> Decimal:
        return self.need_mw if self.emergency or self.offered_mw is None else min(self.need_mw, self.offered_mw)

    @property
    def need(self) -> Need:
        return Need(Direction(self.direction), self.sent_mw, self.tolerance_mw, self.limit_price)


class Interconnection(models.Model):
    """One border in one quarter: its capacity, any flow-control request, and the exchange that resulted."""

    gate = models.ForeignKey(Gate, models.PROTECT, related_name="interconnections")
    start = models.DateTimeField()
    border = models.CharField(max_length=2)
    import_mw = models.DecimalField(max_digits=12, decimal_places=3)
    export_mw = models.DecimalField(max_digits=12, decimal_places=3)
    control_direction = models.CharField(max_length=4, default=Direction.UP.value)  # of the energy needed in Spain
    control_mw = models.DecimalField(max_digits=12, decimal_places=3, default=0)
    justification = models.TextField(blank=True)
    exported_mw = models.DecimalField(max_digits=12, decimal_places=3, default=0)
    price_abroad = models.DecimalField(max_digits=9, decimal_places=2, null=True)

    class Meta:
        ordering = ["border", "start"]
        constraints = [models.UniqueConstraint(fields=["start", "border"], name="one_row_a_border_and_quarter")]


class SecurityLimit(models.Model):
    """RR-3: bounds on a unit's net programme. Consumption is negative."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="security_limits")
    start = models.DateTimeField()
    end = models.DateTimeField()
    least_mw = models.DecimalField(max_digits=12, decimal_places=3, null=True)
    most_mw = models.DecimalField(max_digits=12, decimal_places=3, null=True)
    reason = models.TextField()
    lifted_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-start"]

    def __str__(self) -> str:
        return f"{self.provider} · {show(self.start)}"
