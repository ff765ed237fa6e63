from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.services import service_choices
from market.foundation.time import clock
from market.participants.models import Company
from market.register.models import Unit


class Claim(AppendOnly):
    """A company's disagreement with something that the operator published. It is frozen once closed."""

    frozen_when = "OLD.state <> 'open'"

    class State(models.TextChoices):
        OPEN = "open", pgettext_lazy("claim", "Open")
        UPHELD = "upheld", pgettext_lazy("claim", "Upheld")
        DISMISSED = "dismissed", pgettext_lazy("claim", "Dismissed")
        WITHDRAWN = "withdrawn", pgettext_lazy("claim", "Withdrawn")

    company = models.ForeignKey(Company, models.PROTECT, related_name="claims", verbose_name=_("company"))
    unit = models.ForeignKey(Unit, models.PROTECT, null=True, related_name="claims", verbose_name=_("unit"))
    service = models.CharField(_("service"), max_length=20, choices=service_choices)
    kind = models.CharField(max_length=40)
    reference = models.CharField(max_length=200)  # what is claimed, as its kind writes it
    title = TranslatedField(pgettext_lazy("claim", "about"))
    path = models.CharField(max_length=300, blank=True)
    text = models.TextField()
    filed_by = models.CharField(max_length=254)
    filed_at = models.DateTimeField(pgettext_lazy("claim", "filed"))
    deadline = models.DateTimeField(null=True)  # for filing
    answer_by = models.DateTimeField(_("answer due"))
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.OPEN)
    reply = models.TextField(blank=True)
    closed_at = models.DateTimeField(null=True)
    remedy = TranslatedField(null=True)  # what upholding it started
    two_exchanges = models.BooleanField(default=False)  # RUN-5
    follows = models.OneToOneField("self", models.PROTECT, null=True, related_name="addition")  # the dismissed claim
    # Once it is dismissed: the time for adding to it or, if it follows another, for disagreeing
    contest_until = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("claim")
        verbose_name_plural = _("claims")
        ordering = ["-id"]
        indexes = [models.Index(fields=["kind", "reference"])]

    def __str__(self) -> str:
        return self.number

    @property
    def number(self) -> str:
        return f"REC-{self.pk:06}"  # unique, but the series may have gaps

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def can_be_contested(self) -> bool:
        """RUN-5: it was dismissed, and its company may still take the next step. After that, silence is agreement."""
        in_time = self.contest_until is not None and clock.arrival() < self.contest_until
        return in_time and not hasattr(self, "disagreement" if self.follows_id else "addition")


class Disagreement(AppendOnly):
    """RUN-5: the claimant does not accept the final dismissal."""

    claim = models.OneToOneField(Claim, models.PROTECT, related_name="disagreement")
    text = models.TextField()
    recorded_by = models.CharField(max_length=254)
    recorded_at = models.DateTimeField()


class Comment(AppendOnly):
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="comments")
    author = models.CharField(max_length=254)
    by_operator = models.BooleanField()
    internal = models.BooleanField()  # for the operator's staff alone
    text = models.TextField()
    at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.CheckConstraint(
                condition=models.Q(internal=False) | models.Q(by_operator=True), name="only_staff_write_internally"
            )
        ]


class Attachment(AppendOnly):
    claim = models.ForeignKey(Claim, models.PROTECT, related_name="attachments")
    comment = models.ForeignKey(Comment, models.PROTECT, null=True, related_name="attachments")
    name = models.CharField(max_length=200)
    size = models.PositiveIntegerField()
    content = models.BinaryField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name
