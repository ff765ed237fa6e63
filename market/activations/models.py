from datetime import date, datetime

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.alerts.models import Alert
from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.text import Text, show
from market.foundation.time import clock
from market.foundation.time.local import HOUR, ceil, floor, local_day
from market.participants.models import Company
from market.register.models import Unit


class Dispatch(AppendOnly):
    """One decision of the operator, which activates one unit or more."""

    ordered_at = models.DateTimeField(_("ordered"), db_index=True)
    needed_mw = models.DecimalField(_("MW needed"), max_digits=12, decimal_places=3)
    reason = models.TextField(_("operating conditions"))  # P.O. 7.5 §8: the regulator is told them each month
    by_rotation = models.BooleanField(default=True)
    ordered_by = models.CharField(_("ordered by"), max_length=254)

    class Meta:
        verbose_name = _("activation order")
        verbose_name_plural = _("activation orders")
        ordering = ["-ordered_at", "-id"]

    def __str__(self) -> str:
        return str(Text("Order of {moment}", moment=self.ordered_at))


class _Standing(models.Manager["Activation"]):
    def get_queryset(self) -> models.QuerySet["Activation"]:
        return super().get_queryset().filter(withdrawn=False)


class Activation(AppendOnly):
    """One unit's part of an order. `end` is when it really ends; `changes` say why that moved (ACT-6)."""

    dispatch = models.ForeignKey(Dispatch, models.PROTECT, related_name="activations")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="activations", verbose_name=_("unit"))
    rule_set = models.CharField(max_length=30)
    ordered_at = models.DateTimeField(_("ordered"))
    start = models.DateTimeField(_("start"), db_index=True)
    end = models.DateTimeField(_("end"), db_index=True)
    day = models.DateField()  # the local day of the start
    mw = models.DecimalField(max_digits=12, decimal_places=3)  # the award at the start
    alert = models.OneToOneField(Alert, models.PROTECT, null=True, related_name="activation")  # set point 1
    release = models.OneToOneField(Alert, models.PROTECT, null=True, related_name="released")  # set point 0

    ordered_end = models.DateTimeField(null=True)  # the end first ordered, once it has been called off
    withdrawn = models.BooleanField(default=False)
    voided = models.BooleanField(default=False)

    mutable_fields = ("alert", "release", "end", "ordered_end", "withdrawn", "voided")

    given = models.Manager["Activation"]()  # all of them, as is `dispatch.activations`
    objects = _Standing()  # a withdrawn one never happened, so no rule or figure should meet it

    class Meta:
        verbose_name = _("activation")
        verbose_name_plural = _("activations")
        ordering = ["-start", "id"]
        constraints = [  # ACT-2
            models.UniqueConstraint(
                fields=["unit", "day"], condition=models.Q(withdrawn=False), name="one_activation_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.unit} · {show(self.start)}"

    @property
    def is_live(self) -> bool:
        return not self.withdrawn and clock.now() < self.end

    @property
    def ended_early(self) -> bool:
        return self.ordered_end is not None and not self.withdrawn

    @property
    def hours(self) -> tuple[datetime, datetime]:
        """The whole clock hours that it touches."""
        return floor(self.start, HOUR), ceil(self.end, HOUR)

    @property
    def months(self) -> list[date]:
        """The one or two in which it is settled."""
        return sorted({local_day(moment).replace(day=1) for moment in (self.start, self.hours[1] - HOUR)})


class OrderChange(AppendOnly):
    """ACT-6: what the operator did to an activation after ordering it, and why."""

    class Kind(models.TextChoices):
        WITHDRAW = "withdraw", pgettext_lazy("activation", "Withdrawn")
        END_EARLY = "end_early", pgettext_lazy("activation", "Ended early")
        VOID = "void", pgettext_lazy("activation", "Voided")
        RESTORE = "restore", pgettext_lazy("activation", "No longer voided")

    activation = models.ForeignKey(Activation, models.PROTECT, related_name="changes")
    kind = models.CharField(max_length=10, choices=Kind)
    reason = models.TextField()
    made_by = models.CharField(max_length=254)
    made_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]


class LeftOut(AppendOnly):
    """ACT-3: why a unit that held an award was not called."""

    dispatch = models.ForeignKey(Dispatch, models.PROTECT, related_name="left_out")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    mw = models.DecimalField(max_digits=12, decimal_places=3)
    reason = TranslatedField()

    class Meta:
        ordering = ["id"]


class LoadShedding(models.Model):
    """ACT-4: the system's load shedding cut the unit, which counts as compliance."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"))
    note = models.TextField(_("description"))
    recorded_at = models.DateTimeField(default=clock.now)
    annulled_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("load shedding")
        verbose_name_plural = _("load sheddings")
        ordering = ["-start"]
        constraints = [
            models.CheckConstraint(condition=models.Q(end__gt=models.F("start")), name="shedding_has_length")
        ]

    def __str__(self) -> str:
        return f"{self.unit} · {show(self.start)}"


class Departure(AppendOnly):
    """ACT-4: linked generation or storage left its programme during an activation."""

    activation = models.ForeignKey(Activation, models.PROTECT, related_name="departures")
    installation = models.CharField(max_length=200)
    mw = models.DecimalField(max_digits=12, decimal_places=3)  # output lost, or storage's added consumption
    note = models.TextField()
    measured = TranslatedField(null=True)  # what its telemetry showed, where the system found it
    reported_at = models.DateTimeField(default=clock.now)
    reported_by = models.CharField(max_length=254)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.installation


class GridName(models.Model):
    """A way in which providers write a distributor's name, and the company that it means."""

    name = models.CharField(_("name in the register"), max_length=140, unique=True)
    company = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("distributor"))

    class Meta:
        verbose_name = _("distributor's name")
        verbose_name_plural = _("distributors' names")
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
