"""The spine that all three services share: series, outages, claims and entries hang from these."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.append_only import AppendOnly
from market.foundation.services import Service, service_choices
from market.foundation.time import clock
from market.participants.models import Company
from market.register.entries import Entry, Terms
from market.rule_sets import DEFAULT_RULE_SET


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
    # SRAD only: what the register is checked against (REG-1)
    rules = models.CharField(_("rule set"), max_length=30, default=DEFAULT_RULE_SET)
    periods = models.CharField(max_length=6, default="123456")
    call = models.CharField(max_length=200, blank=True)
    # RR only: when a site of its own passes to SRAD, and so the unit can bid no more (REG-2)
    leaves_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("unit")
        verbose_name_plural = _("units")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code

    @property
    def terms(self) -> Terms:
        return Terms(self.rules, tuple(map(int, self.periods)), self.call)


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


def _kw() -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=12, decimal_places=3, null=True)


# Of installations: in the working register; in what the operator last approved
LISTED = models.Q(listed_until=None)
QUALIFIED = models.Q(qualified_from__isnull=False, qualified_until=None)


class Installation(AppendOnly):
    """One version of an installation's facts (REG-1). An edit closes the row and adds another.

    A row is *listed* while it is in the unit's working register, and *qualified* while it is part of what
    the operator last approved. The two spans are independent, so editing never alters what was qualified.
    """

    mutable_fields = ("listed_until", "qualified_from", "qualified_until")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="installations")
    physical_unit = models.CharField(max_length=60)  # the UF's name; its row is made when the operator approves
    name = models.CharField(max_length=140)
    cups = models.TextField()  # 20-character codes, with a space between them
    address = models.CharField(max_length=250)
    substation = models.CharField(max_length=140, blank=True)
    kv = _kw()
    distributor = models.CharField(max_length=140, blank=True)
    toll = models.CharField(max_length=5, blank=True)
    p1 = _kw()
    p2 = _kw()
    p3 = _kw()
    p4 = _kw()
    p5 = _kw()
    p6 = _kw()
    minimum_mw = models.DecimalField(max_digits=12, decimal_places=6)
    generation = models.CharField(max_length=250, blank=True)
    storage = models.CharField(max_length=250, blank=True)
    listed_from = models.DateTimeField()
    listed_until = models.DateTimeField(null=True)
    qualified_from = models.DateTimeField(null=True)
    qualified_until = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def entry(self) -> Entry:
        return Entry._make(getattr(self, field) for field in Entry._fields)


class SupplyPoint(models.Model):
    """REG-2: the span in which a unit, of any service, holds a supply. One that ends at its start never counted."""

    class End(models.TextChoices):
        """What keeps a supply from a unit that asks for it before the span is over."""

        FREED = ""
        EXIT = "exit"  # it is leaving for another service in mid-delivery, so nobody may list it yet
        CONSENT = "consent"  # the operator freed it, so its holder's company may not list it again

    cups = models.CharField(_("CUPS"), max_length=20, db_index=True)
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="supply_points")
    # For services other than SRAD. There, a supply's UF and toll are dated facts of its installation.
    physical_unit = models.ForeignKey(PhysicalUnit, models.PROTECT, null=True, related_name="supply_points")
    toll = models.CharField(max_length=5, blank=True)
    held_from = models.DateTimeField()
    held_until = models.DateTimeField(null=True)
    ended_by = models.CharField(max_length=8, blank=True)
    waiting_since = models.DateTimeField(null=True)  # when it was listed, if another unit still held it then
    # Of an RR unit's supply: the SRAD unit that lists it, and takes it only if it wins
    standby_for = models.ForeignKey(Unit, models.PROTECT, null=True, related_name="standby_supplies")

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["cups"], condition=models.Q(held_until=None), name="one_unit_a_supply")
        ]

    def __str__(self) -> str:
        return self.cups


class Qualification(AppendOnly):
    """REG-4: a request to qualify the register as it stands, and the operator's answer."""

    frozen_when = "OLD.decided_at IS NOT NULL"

    class State(models.TextChoices):
        SUBMITTED = "submitted", _("Under review")
        QUALIFIED = "qualified", _("Qualified")
        CORRECTIONS = "corrections", _("Corrections requested")
        REFUSED = "refused", _("Refused")
        TAKEN_BACK = "taken_back", _("Taken back")
        TRANSFER = "transfer", _("Changed by a transfer")
        RELEASE = "release", _("Changed by a site's release")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="qualifications")
    state = models.CharField(max_length=12, choices=State, default=State.SUBMITTED)
    rules = models.CharField(max_length=30)
    mw = models.DecimalField(max_digits=12, decimal_places=3)
    installations = models.PositiveIntegerField()
    submitted_at = models.DateTimeField(default=clock.now)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(fields=["unit"], condition=models.Q(decided_at=None), name="one_review_a_unit")
        ]


class RegisterUpload(models.Model):
    """A file that was sent, and what became of it."""

    class State(models.TextChoices):
        FAULTY = "faulty", _("Refused for its errors")
        PREVIEW = "preview", _("Awaiting confirmation")
        APPLIED = "applied", _("Applied")
        DISCARDED = "discarded", _("Discarded")

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    content = models.BinaryField()
    terms = models.JSONField()
    adds = models.BooleanField(default=False)  # to each register that it names, or else it replaces them
    confidential = models.BooleanField(default=False)  # it may hold customers' data, so the operator cannot open it
    state = models.CharField(max_length=10, choices=State)
    # What the file held and the registers that it was compared with, so that what is confirmed is what was shown
    proposal = models.BinaryField(null=True)
    counts = models.JSONField(default=dict)  # of errors, or of installations added, changed and removed
    sent_by = models.CharField(max_length=254)
    sent_at = models.DateTimeField(default=clock.now)
    decided_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk}" if self.confidential else self.name
