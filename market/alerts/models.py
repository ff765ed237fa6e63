import uuid

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.fields import TranslatedField
from market.foundation.models import Mail
from market.foundation.time import clock
from market.participants.models import Company, new_token
from market.register.models import Unit


class Contact(models.Model):
    """Someone whom alerts reach by phone and email: the provider's own, or with a CUPS, that site's."""

    company = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("company"))
    name = models.CharField(_("name"), max_length=120)
    cups = models.CharField(_("CUPS"), max_length=20, blank=True)
    phones = models.JSONField(default=list)
    emails = models.JSONField(default=list)
    language = models.CharField(_("language"), max_length=2, default="es")

    class Meta:
        ordering = ["cups", "name", "id"]

    def __str__(self) -> str:
        return self.name


class Webhook(models.Model):
    """An address to which alerts are posted. One with no company is the operator's own gateway."""

    class Kind(models.TextChoices):
        CONTROL_CENTRE = "control_centre", _("Control centre")
        GATEWAY = "gateway", _("SMS and voice gateway")

    class State(models.TextChoices):
        REQUESTED = "requested", pgettext_lazy("webhook", "Awaiting approval")
        APPROVED = "approved", pgettext_lazy("webhook", "Approved")
        REFUSED = "refused", pgettext_lazy("webhook", "Refused")
        REMOVED = "removed", pgettext_lazy("webhook", "Removed")

    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+", verbose_name=_("company"))
    name = models.CharField(_("name"), max_length=80)
    kind = models.CharField(_("type"), max_length=20, choices=Kind)
    url = models.CharField(_("web address"), max_length=300)
    secret = models.CharField(max_length=64, default=new_token)
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.REQUESTED)
    refusal_reason = models.TextField(_("reason for refusal"), blank=True)
    created_at = models.DateTimeField(_("created"), default=clock.now)

    class Meta:
        verbose_name = _("webhook")
        verbose_name_plural = _("webhooks")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name


class Alert(models.Model):
    """Something that a unit's provider must learn at once, and acknowledge."""

    uid = models.UUIDField(default=uuid.uuid4, unique=True)
    key = models.CharField(max_length=200, unique=True)
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    event = models.CharField(max_length=60)
    set_point = models.PositiveSmallIntegerField(_("set point"), null=True)  # ACT-4: 1 or 0; a test has none
    subject = TranslatedField(_("alert"))
    body = TranslatedField()
    path = models.CharField(max_length=300, blank=True)  # the page of what it is about
    details = models.JSONField(default=dict)  # passed on to webhooks
    raised_at = models.DateTimeField(_("sent"), default=clock.now)
    expires_at = models.DateTimeField(db_index=True)  # nothing more is sent after it
    acknowledged_at = models.DateTimeField(_("acknowledged"), null=True)
    acknowledged_by = models.CharField(_("acknowledged by"), max_length=254, blank=True)
    recorded_by = models.CharField(max_length=254, blank=True, default="")  # the dispatcher, if it was by phone

    class Meta:
        verbose_name = _("alert")
        verbose_name_plural = _("alerts")
        ordering = ["-raised_at", "-id"]

    def __str__(self) -> str:
        return str(self.subject)

    @property
    def is_live(self) -> bool:
        return clock.now() < self.expires_at

    @property
    def is_awaited(self) -> bool:
        return self.is_live and not self.acknowledged_at


class Delivery(models.Model):
    """One alert's way to one recipient."""

    class Channel(models.TextChoices):
        PORTAL = "portal", _("Portal")
        EMAIL = "email", _("Email")
        PHONE = "phone", _("SMS and voice")  # carried by the gateways
        WEBHOOK = "webhook", _("Webhook")

    alert = models.ForeignKey(Alert, models.PROTECT, related_name="deliveries")
    channel = models.CharField(max_length=10, choices=Channel)
    name = models.CharField(max_length=330)
    address = models.CharField(max_length=300, blank=True)
    language = models.CharField(max_length=2, default="es")
    for_site = models.BooleanField(default=False)  # a site's confirmation is noted, but is not the provider's
    confidential = models.BooleanField(default=False)  # a retailer's customer's: the address is never shown
    token = models.CharField(max_length=64, default=new_token, unique=True)  # opens the confirmation page
    webhook = models.ForeignKey(Webhook, models.PROTECT, null=True, related_name="deliveries")
    mail = models.ForeignKey(Mail, models.SET_NULL, null=True, related_name="+")  # the latest one
    round = models.PositiveSmallIntegerField(default=1)  # rises once a message has arrived and had no answer
    attempts = models.PositiveIntegerField(default=0)
    failures = models.PositiveIntegerField(default=0)  # in a row
    error = TranslatedField(null=True)
    next_try_at = models.DateTimeField(null=True, db_index=True)
    sending_until = models.DateTimeField(null=True, db_index=True)  # a worker is waiting for its receiver
    delivered_at = models.DateTimeField(null=True)
    confirmed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name if self.confidential else f"{self.name} {self.address}".strip()
