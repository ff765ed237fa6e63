from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.services import service_choices
from market.foundation.time import clock


class Job(models.Model):
    """Background work. The row is the truth; the broker only wakes a worker."""

    class State(models.TextChoices):
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    kind = models.CharField(max_length=80)
    title = TranslatedField(_("job"))
    params = models.JSONField(default=dict)
    key = models.CharField(max_length=200, blank=True)
    queue = models.CharField(max_length=20)
    company = models.ForeignKey(
        "participants.Company", models.PROTECT, null=True, related_name="+", verbose_name=_("company")
    )
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.QUEUED)
    progress = models.PositiveSmallIntegerField(_("progress"), default=0)
    message = TranslatedField(_("message"), null=True)
    result = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    created_at = models.DateTimeField(_("created"), default=clock.now)
    not_before = models.DateTimeField(default=clock.now)
    seen_at = models.DateTimeField(default=clock.now)  # the last wake-up call, or the worker's last sign of life
    finished_at = models.DateTimeField(_("finished"), null=True)

    class Meta:
        verbose_name = _("background job")
        verbose_name_plural = _("background jobs")
        ordering = ["-id"]
        indexes = [models.Index(fields=["state", "not_before"]), models.Index(fields=["kind", "key"])]
        constraints = [
            models.UniqueConstraint(
                fields=["kind", "key"],
                condition=models.Q(state__in=["queued", "running"]) & ~models.Q(key=""),
                name="one_live_job_a_key",
            )
        ]

    def __str__(self) -> str:
        return str(self.title)

    @property
    def is_live(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)


class Duty(models.Model):
    """When a periodic duty last began, so that two schedulers do it once."""

    name = models.CharField(max_length=200, primary_key=True)
    started_at = models.DateTimeField()


class AuditEntry(AppendOnly):
    """One link of the hash chain."""

    number = models.PositiveBigIntegerField(_("number"), primary_key=True)
    at = models.DateTimeField(_("when"))
    actor = models.CharField(_("who"), max_length=254)
    channel = models.CharField(_("channel"), max_length=10)
    action = models.CharField(_("action"), max_length=80)
    subject_type = models.CharField(max_length=80)
    subject_id = models.CharField(max_length=80)
    subject = models.CharField(_("object"), max_length=200)
    company = models.ForeignKey(
        "participants.Company", models.PROTECT, null=True, related_name="+", verbose_name=_("company")
    )
    before = models.TextField(_("before"))  # JSON, kept as text so that its hash can be taken again
    after = models.TextField(_("after"))
    digest = models.CharField(_("hash"), max_length=64)

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit log")
        ordering = ["-number"]
        indexes = [models.Index(fields=["subject_type", "subject_id"])]

    def __str__(self) -> str:
        return f"{self.number} {self.action}"


class Notice(models.Model):
    """Something that one person is told in the portal."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="notices")
    subject = TranslatedField()
    body = TranslatedField(null=True)
    path = models.CharField(max_length=300, blank=True)
    key = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField(default=clock.now)
    read_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        constraints = [models.UniqueConstraint(fields=["user", "key"], condition=~models.Q(key=""), name="told_once")]


class Mail(models.Model):
    """The outbox."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting to be sent")
        SENT = "sent", _("Sent")
        KEPT = "kept", _("Kept: no mail server")
        FAILED = "failed", _("Undeliverable")
        EXPIRED = "expired", _("Expired unsent")

    to = models.EmailField(_("recipient"))
    subject = models.CharField(_("subject"), max_length=250)
    body = models.TextField(_("text"))
    state = models.CharField(_("status"), max_length=10, choices=State, db_index=True)
    urgent = models.BooleanField(default=False)
    confidential = models.BooleanField(default=False)  # between a retailer and its customer: the admin leaves it out
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    error = models.CharField(_("last error"), max_length=300, blank=True)
    created_at = models.DateTimeField(_("created"), default=clock.now)
    next_try_at = models.DateTimeField(default=clock.now)  # once it has failed, when it did
    sent_at = models.DateTimeField(_("sent"), null=True)

    class Meta:
        verbose_name = _("email")
        verbose_name_plural = _("outgoing email")
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.subject


class MailAttachment(models.Model):
    mail = models.ForeignKey(Mail, models.CASCADE, related_name="attachments")
    name = models.CharField(max_length=200)
    content = models.BinaryField()


class DayOverride(models.Model):
    """TIME-2: the operator's correction to the proposed working days."""

    day = models.DateField(_("day"), unique=True)
    working = models.BooleanField(_("working day"))
    reason = models.CharField(_("reason"), max_length=200)

    class Meta:
        verbose_name = _("working-day correction")
        verbose_name_plural = _("working days")
        ordering = ["-day"]

    def __str__(self) -> str:
        return f"{self.day:%d/%m/%Y}"


class ConfirmedYear(models.Model):
    """TIME-2: the proposed days off that the operator checked against a year's official calendar."""

    year = models.PositiveSmallIntegerField(primary_key=True)
    proposed = models.JSONField()  # ISO dates: a new version of the library may propose others
    confirmed_by = models.CharField(max_length=254)
    confirmed_at = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.year)


class ServiceSwitch(models.Model):
    """A service with no row is on."""

    service = models.CharField(_("service"), max_length=20, choices=service_choices, unique=True)
    on = models.BooleanField(_("switched on"))

    class Meta:
        verbose_name = _("service")
        verbose_name_plural = _("services")

    def __str__(self) -> str:
        return self.get_service_display()
