from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.text import show
from market.foundation.time import clock
from market.outages.rules import Terms
from market.register.models import PhysicalUnit


class Stated(models.Model):
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"))
    mw = models.DecimalField(_("MW not available"), max_digits=12, decimal_places=3)
    reason = models.CharField(_("reason"), max_length=3)
    comment = models.TextField(_("description"), blank=True)
    maximum_mw = models.DecimalField(max_digits=12, decimal_places=3, null=True)  # OUT-5: the UF's, where on record

    class Meta:
        abstract = True

    @property
    def terms(self) -> Terms:
        return Terms(self.start, self.end, self.mw, self.reason, self.comment, self.maximum_mw)

    @property
    def remaining_mw(self) -> Decimal | None:
        return self.terms.remaining_mw


class Outage(Stated):
    """The latest version of a plan or an unavailability."""

    physical_unit = models.ForeignKey(PhysicalUnit, models.PROTECT, related_name="+", verbose_name=_("physical unit"))
    version = models.PositiveIntegerField(_("version"), default=1)
    sent_at = models.DateTimeField(_("sent"), default=clock.now)

    class Meta:
        abstract = True
        ordering = ["-start", "-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(end__gt=models.F("start"), mw__gt=0), name="%(class)s_has_length_and_power"
            )
        ]

    def __str__(self) -> str:
        return f"{self.physical_unit} · {show(self.start)}"

    @property
    def company_id(self) -> int:
        return self.physical_unit.unit.company_id


class Plan(Outage):
    """OUT-1."""

    class Reason(models.TextChoices):
        """As REE's e·sios code list names them; the Spanish is its own wording."""

        OVERHAUL = "Z01", _("Overhaul")
        SCHEDULED = "Z02", _("Maintenance schedule")
        INSPECTION_AND_REPAIR = "Z03", _("Inspection and repair")
        INSPECTION_AND_OVERHAUL = "Z04", _("Inspection and overhaul")
        BREAKDOWN = "Z05", _("Repairs, breakdowns")
        YEARLY = "Z06", _("Yearly overhaul")
        MULTI_YEAR = "Z07", _("Overhaul every few years")
        REFUELLING = "Z08", _("Refuelling and overhaul")

    class State(models.TextChoices):
        FILED = "filed", pgettext_lazy("plan", "Awaiting decision")
        ACCEPTED = "accepted", pgettext_lazy("plan", "Accepted")
        REFUSED = "refused", pgettext_lazy("plan", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("plan", "Withdrawn")

    state = models.CharField(_("status"), max_length=10, choices=State, default=State.FILED)
    decided_at = models.DateTimeField(_("decided"), null=True)
    refusal_reason = models.TextField(_("reason for refusal"), blank=True)

    class Meta(Outage.Meta):
        verbose_name = _("maintenance plan")
        verbose_name_plural = _("maintenance plans")


class Unavailability(Outage):
    """OUT-2."""

    class Reason(models.TextChoices):
        FAILURE = "B18", _("Failure (B18)")
        MAINTENANCE = "B19", _("Maintenance in an accepted plan (B19)")
        SHUTDOWN = "B20", _("Shutdown (B20)")
        OPERATIONAL = "A95", _("Operational reasons (A95)")

    class State(models.TextChoices):
        DECLARED = "declared", pgettext_lazy("unavailability", "Declared")
        CANCELLED = "cancelled", pgettext_lazy("unavailability", "Cancelled")

    state = models.CharField(_("status"), max_length=10, choices=State, default=State.DECLARED)
    plan = models.ForeignKey(Plan, models.PROTECT, null=True, related_name="unavailabilities")

    class Meta(Outage.Meta):
        verbose_name = _("unavailability")
        verbose_name_plural = _("unavailabilities")


class Version(Stated, AppendOnly):
    """How a plan or an unavailability stood after each change or decision."""

    plan = models.ForeignKey(Plan, models.PROTECT, null=True, related_name="versions")
    unavailability = models.ForeignKey(Unavailability, models.PROTECT, null=True, related_name="versions")
    number = models.PositiveIntegerField()
    state = models.CharField(max_length=10)
    at = models.DateTimeField(default=clock.now)
    by = models.CharField(max_length=254)

    class Meta:
        ordering = ["-number"]
        constraints = [
            models.UniqueConstraint(fields=[owner, "number"], name=f"one_{owner}_version_a_number")
            for owner in ("plan", "unavailability")
        ]
