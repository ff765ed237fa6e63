from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.fields import TranslatedField
from market.foundation.text import show
from market.foundation.time import clock
from market.interruptibility.models.seasons import Provider
from market.outages.models import Unavailability


class Evidenced(models.Model):
    account = models.TextField()
    file_name = models.CharField(max_length=200, blank=True)
    file = models.BinaryField(default=b"")
    recorded_at = models.DateTimeField(default=clock.now)

    class Meta:
        abstract = True


class RecordedBreach(Evidenced):
    """A breach that no series can show."""

    class Kind(models.TextChoices):
        RELAY = "relay", _("Load-shedding relay")
        INFORMATION = "information", _("Information duties")

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="breaches")
    kind = models.CharField(max_length=12, choices=Kind)
    day = models.DateField()
    annulled_at = models.DateTimeField(null=True)
    annul_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["day", "id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} · {show(self.day)}"


class ForceMajeure(Evidenced):
    """Art. 9.5: once accepted, the unavailability's hours, as they were pleaded, stay out of availability."""

    class State(models.TextChoices):
        PLEADED = "pleaded", pgettext_lazy("force majeure", "Awaiting decision")
        ACCEPTED = "accepted", pgettext_lazy("force majeure", "Accepted")
        REFUSED = "refused", pgettext_lazy("force majeure", "Refused")

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="pleas", verbose_name=_("interruptible supply"))
    unavailability = models.ForeignKey(Unavailability, models.PROTECT, related_name="+")
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"))
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.PLEADED)
    decision = models.TextField(blank=True)

    class Meta:
        verbose_name = _("force majeure")
        verbose_name_plural = _("force majeure")
        ordering = ["-start", "-id"]

    def __str__(self) -> str:
        return f"{self.provider.unit.code} · {show(self.start)}"


class Exclusion(models.Model):
    """INT-2: grounds that a closed month has shown. They stop orders, and bar the product in the next season."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="exclusions")
    product = models.PositiveSmallIntegerField()
    month = models.DateField()
    cause = TranslatedField()
    resolution = models.TextField(blank=True)  # the ministry's (art. 11.8)
    readmitted = models.BooleanField(default=False)  # to the next season, by the ministry (art. 11.9)

    class Meta:
        ordering = ["-product"]
        constraints = [models.UniqueConstraint(fields=["provider", "product"], name="one_exclusion_a_product")]

    def __str__(self) -> str:
        return f"{self.provider} · {self.product} MW"
