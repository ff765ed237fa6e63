from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.time import clock
from market.register.models import Unit


class Proceeding(AppendOnly):
    """REG-9: one ground against one unit. Its company learns of it only with the notice."""

    frozen_when = "OLD.decided_at IS NOT NULL"

    class Ground(models.TextChoices):
        LINKS = "links", _("Communication links down")
        AVAILABILITY = "availability", _("Continued lack of availability")
        ACTIVATIONS = "activations", _("Failed activations")
        REQUIREMENTS = "requirements", _("Requirements not met")
        UNREPORTED = "unreported", _("Changes not reported")
        OTHER = "other", _("Other breach")

    class State(models.TextChoices):
        PROPOSED = "proposed", pgettext_lazy("proceeding", "Proposed")
        DISMISSED = "dismissed", pgettext_lazy("proceeding", "Dismissed")
        NOTICED = "noticed", _("Notice given")
        REMEDIED = "remedied", _("Remedied")
        EXCUSED = "excused", _("Excused by force majeure")
        DISQUALIFIED = "disqualified", _("Disqualified")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="proceedings", verbose_name=_("unit"))
    ground = models.CharField(_("ground"), max_length=14, choices=Ground)
    state = models.CharField(_("status"), max_length=14, choices=State, default=State.PROPOSED)
    facts = TranslatedField()
    first_day = models.DateField(null=True)  # of the evidence, where the system found it
    last_day = models.DateField(null=True)
    opened_at = models.DateTimeField(_("opened"), default=clock.now)
    noticed_at = models.DateTimeField(null=True)
    demand = models.TextField(blank=True)  # what the notice asks for
    remedy_until = models.DateField(_("last day to remedy"), null=True)
    regulator_told_on = models.DateField(null=True)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)
    disqualified_from = models.DateField(null=True)

    mutable_fields = ("regulator_told_on",)

    class Meta:
        verbose_name = _("disqualification proceeding")
        verbose_name_plural = _("disqualification proceedings")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "ground"], condition=models.Q(decided_at=None), name="one_open_proceeding_a_ground"
            )
        ]

    def __str__(self) -> str:
        return f"{self.unit}: {self.get_ground_display()}"


class Answer(AppendOnly):
    """The provider's account of its remedy, or of force majeure."""

    proceeding = models.ForeignKey(Proceeding, models.PROTECT, related_name="answers")
    text = models.TextField()
    force_majeure = models.BooleanField()
    sent_by = models.CharField(max_length=254)
    sent_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]
