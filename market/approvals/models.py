from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.approvals.effects import Effect
from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.time import clock
from market.participants.models import User


class Setting(AppendOnly):
    """The latest row says whether four eyes are on. With none, they are on in production."""

    on = models.BooleanField()
    since = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return str(_("Four eyes"))


class Approval(AppendOnly):
    """An act that one member of staff has asked for, and another's answer."""

    frozen_when = "OLD.decided_at IS NOT NULL"

    class State(models.TextChoices):
        WAITING = "waiting", pgettext_lazy("approval", "Awaiting a second person")
        DONE = "done", pgettext_lazy("approval", "Approved and done")
        REFUSED = "refused", pgettext_lazy("approval", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("approval", "Withdrawn")
        STALE = "stale", pgettext_lazy("approval", "Out of date")

    act = models.CharField(max_length=60)
    title = TranslatedField(_("act"))
    permission = models.CharField(max_length=20)  # that both people need
    arguments = models.JSONField()
    shown = models.JSONField()
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.WAITING)
    asked_by = models.ForeignKey(User, models.PROTECT, related_name="+", verbose_name=_("requested by"))
    asked_at = models.DateTimeField(_("requested"), default=clock.now)
    decided_by = models.CharField(_("decided by"), max_length=254, blank=True)
    decided_at = models.DateTimeField(null=True)
    reason = TranslatedField(null=True)  # why it was not done

    class Meta:
        verbose_name = _("second approval")
        verbose_name_plural = _("second approvals")
        ordering = ["-id"]

    def __str__(self) -> str:
        return str(self.title)

    @property
    def effect(self) -> Effect:
        return Effect.from_json(self.shown)

    @property
    def is_waiting(self) -> bool:
        return self.state == self.State.WAITING

    @property
    def path(self) -> str:
        return f"/admin/approvals/approval/{self.pk}/change/"
