from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.auctions.models import Auction
from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.register.models import Installation, PhysicalUnit, Unit


class StandingManager(models.Manager[Any]):
    """A row that was cancelled before it took effect is kept, and counts for nothing."""

    def get_queryset(self) -> models.QuerySet[Any]:
        return super().get_queryset().filter(cancelled_at=None)


class Registration(AppendOnly):
    """REG-5: a unit's UP as declared for one delivery. A UP stays registered for later ones (P.O. 7.5 §7.6)."""

    mutable_fields = ("cancelled_at",)

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="registrations")
    auction = models.ForeignKey(Auction, models.PROTECT, related_name="+")
    eic = models.CharField(max_length=16)
    physical_unit_eics = models.JSONField(default=dict)  # by the UF's name
    start = models.DateTimeField()
    late = models.BooleanField(default=False)
    registered_at = models.DateTimeField(default=clock.now)
    cancelled_at = models.DateTimeField(null=True)  # with the transfer that made it

    objects = StandingManager()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(self.unit)


class Membership(AppendOnly):
    """The span in which an installation is part of a UP. One that ends at its start never took effect."""

    mutable_fields = ("end",)

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="memberships")
    installation = models.ForeignKey(Installation, models.PROTECT, related_name="memberships")
    physical_unit = models.ForeignKey(PhysicalUnit, models.PROTECT, related_name="memberships")
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]


class Decision(models.TextChoices):
    CONSENTS = "consents", _("Awaiting consents")
    PENDING = "pending", _("Awaiting the operator")
    APPROVED = "approved", pgettext_lazy("request", "Approved")
    REFUSED = "refused", pgettext_lazy("request", "Refused")
    DECLINED = "declined", _("Consent denied")
    WITHDRAWN = "withdrawn", pgettext_lazy("request", "Withdrawn")
    CANCELLED = "cancelled", pgettext_lazy("request", "Cancelled before its date")


class DatedChange(AppendOnly):
    """Frozen once decided, except that an approval can be cancelled until it takes effect."""

    frozen_when = "OLD.decided_at IS NOT NULL"
    mutable_fields = ("state", "cancelled_at", "cancellation_reason")

    undo = models.JSONField(default=dict)  # what the approval changed: see `market.delivery.undo`
    cancelled_at = models.DateTimeField(null=True)
    cancellation_reason = models.TextField(blank=True)

    class Meta:
        abstract = True


class Request(DatedChange):
    """A dated change that a provider asks of the operator."""

    LONG_FIELDS = ("installation_ids", "joining_ids", "leaving_ids", "undo")

    class Kind(models.TextChoices):
        INSTALLATIONS = "installations", _("Change of installations")
        TOLL = "toll", _("Change of toll")
        LINK = "link", _("Control-centre link")
        EXIT = "exit", _("Exit from the service")
        RELEASE = "release", _("Release of sites")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="change_requests", verbose_name=_("unit"))
    kind = models.CharField(_("type"), max_length=14, choices=Kind)
    state = models.CharField(_("status"), max_length=10, choices=Decision, default=Decision.PENDING)
    asked_day = models.DateField(_("date asked for"))
    day = models.DateField(_("takes effect"), null=True)
    installation_ids = models.JSONField(default=list)
    leaving_ids = models.JSONField(null=True)  # of the UP's installations, those that the request drops
    joining_ids = models.JSONField(null=True)
    toll = models.CharField(max_length=5, blank=True)
    in_mid_delivery = models.BooleanField(default=False)  # a toll approved by version 0.1 counts from its own day
    on_consent = models.BooleanField(default=False)  # a release that the operator decided on the site's consent
    control_centre = models.CharField(max_length=140, blank=True)
    late = models.BooleanField(default=False)
    note = models.TextField(blank=True)
    asked_by = models.CharField(max_length=254)
    asked_at = models.DateTimeField(_("requested"), default=clock.now)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    class Meta:
        verbose_name = _("unit request")
        verbose_name_plural = _("unit requests")
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "kind"], condition=models.Q(decided_at=None), name="one_open_request_a_kind"
            )
        ]

    def __str__(self) -> str:
        return f"{self.unit}: {self.get_kind_display()}"


class Transfer(DatedChange):
    """REG-7: one installation, and some of an award, pass to another UP."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="transfers")
    origin = models.ForeignKey(Unit, models.PROTECT, related_name="transfers_out", verbose_name=_("origin"))
    destination = models.ForeignKey(Unit, models.PROTECT, related_name="transfers_in", verbose_name=_("destination"))
    installation = models.ForeignKey(Installation, models.PROTECT, related_name="+", verbose_name=_("installation"))
    mw = models.DecimalField(_("power (MW)"), max_digits=12, decimal_places=3)
    state = models.CharField(_("status"), max_length=10, choices=Decision, default=Decision.CONSENTS)
    asked_day = models.DateField(_("date asked for"))
    day = models.DateField(_("takes effect"), null=True)  # the meter reader's
    asked_by = models.CharField(max_length=254)
    asked_at = models.DateTimeField(_("requested"), default=clock.now)
    site_email = models.EmailField()
    link_nonce = models.CharField(max_length=64)  # a new link voids the last
    link_expires_at = models.DateTimeField()
    site_signer = models.CharField(max_length=140, blank=True)
    site_agreed_at = models.DateTimeField(null=True)
    destination_signer = models.CharField(max_length=254, blank=True)
    destination_agreed_at = models.DateTimeField(null=True)
    physical_unit = models.CharField(max_length=60, blank=True)  # its UF's name at the destination
    eic = models.CharField(max_length=16, blank=True)  # of a destination that has no UP yet
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    class Meta:
        verbose_name = _("transfer")
        verbose_name_plural = _("transfers")
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(mw__gt=0) & ~models.Q(origin=models.F("destination")), name="transfer_moves_power"
            )
        ]

    def __str__(self) -> str:
        return f"{self.installation}: {self.origin} → {self.destination}"


class Ending(AppendOnly):
    """From `start` the unit holds no MW, in this delivery or a later one."""

    mutable_fields = ("cancelled_at", "undo")

    class Cause(models.TextChoices):
        EXIT = "exit", _("Left for standard balancing or technical constraints (REG-8)")
        DISQUALIFIED = "disqualified", _("Disqualified (REG-9)")
        WITHDRAWN = "withdrawn", _("Withdrawn while it held no award")

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="endings")
    cause = models.CharField(max_length=12, choices=Cause)
    start = models.DateTimeField()
    decided_at = models.DateTimeField(default=clock.now)
    undo = models.JSONField(default=dict)
    cancelled_at = models.DateTimeField(null=True)

    objects = StandingManager()

    class Meta:
        ordering = ["start"]


class OpeningSum(AppendOnly):
    """SET-3: a unit's unmet energy when the portal took over its delivery. A later row corrects an earlier one."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="opening_sums")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    unmet_mwh = models.DecimalField(max_digits=14, decimal_places=3)
    reason = models.TextField(blank=True)
    recorded_by = models.CharField(max_length=254)
    recorded_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]
