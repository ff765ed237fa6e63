"""The spine that all three services share: series, outages, claims and entries hang from these."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.services import Service, service_choices
from market.foundation.time import clock
from market.participants.models import Company


class Unit(models.Model):
    """What bids, is activated and is settled, in one service."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        SUBMITTED = "submitted", _("Under review")
        CORRECTIONS = "corrections", _("Corrections requested")
        QUALIFIED = "qualified", _("Qualified")
        REFUSED = "refused", _("Refused")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    company = models.ForeignKey(Company, models.PROTECT, related_name="units", verbose_name=_("company"))
    service = models.CharField(_("service"), max_length=20, choices=service_choices, default=Service.SRAD.value)
    code = models.CharField(_("code"), max_length=16, unique=True)
    state = models.CharField(_("status"), max_length=12, choices=State, default=State.DRAFT)
    qualified_mw = models.DecimalField(_("qualified power (MW)"), max_digits=12, decimal_places=3, null=True)
    qualified_at = models.DateTimeField(_("qualified"), null=True)
    created_at = models.DateTimeField(_("created"), default=clock.now)

    class Meta:
        verbose_name = _("unit")
        verbose_name_plural = _("units")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class PhysicalUnit(models.Model):
    """A UF: what sends telemetry and declares outages. Its name is unique in its unit only."""

    class Kind(models.TextChoices):
        DEMAND = "demand", _("Demand")
        GENERATION = "generation", _("Generation")
        STORAGE = "storage", _("Storage")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="physical_units", verbose_name=_("unit"))
    name = models.CharField(_("physical unit"), max_length=60)
    kind = models.CharField(_("type"), max_length=12, choices=Kind, default=Kind.DEMAND)

    class Meta:
        verbose_name = _("physical unit")
        verbose_name_plural = _("physical units")
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["unit", "name"], name="one_uf_name_a_unit")]

    def __str__(self) -> str:
        return self.name
