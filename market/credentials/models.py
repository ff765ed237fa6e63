from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.credentials import scopes as scoping
from market.foundation.access import Actor
from market.foundation.time import clock
from market.participants.models import Company


class Token(models.Model):
    """A company's credential for the API. Only the secret's hash is kept."""

    class State(models.TextChoices):
        ACTIVE = "active", pgettext_lazy("token", "Active")
        EXPIRED = "expired", pgettext_lazy("token", "Expired")
        REVOKED = "revoked", pgettext_lazy("token", "Revoked")

    class Centre(models.TextChoices):
        NO = "no", pgettext_lazy("token", "Not asked for")
        REQUESTED = "requested", pgettext_lazy("token", "Awaiting approval")
        APPROVED = "approved", pgettext_lazy("token", "Approved")
        REFUSED = "refused", pgettext_lazy("token", "Refused")

    company = models.ForeignKey(Company, models.PROTECT, related_name="+", verbose_name=_("company"))
    name = models.CharField(_("name"), max_length=80)
    prefix = models.CharField(max_length=12)  # how the secret begins, to tell tokens apart
    digest = models.CharField(max_length=64, unique=True)
    scopes = models.JSONField()
    control_centre = models.CharField(_("control centre"), max_length=10, choices=Centre, default=Centre.NO)
    refusal_reason = models.TextField(blank=True)
    created_by = models.CharField(max_length=254)
    # The administrator with whom it goes: its maker, or whoever chose to keep it. Empty if that was no administrator.
    keeper = models.CharField(max_length=254, default="")
    created_at = models.DateTimeField(_("created"), default=clock.now)
    expires_at = models.DateTimeField(_("expires"))
    revoked_at = models.DateTimeField(null=True)
    used_at = models.DateTimeField(_("last used"), null=True)

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def state(self) -> State:
        if self.revoked_at:
            return self.State.REVOKED
        return self.State.ACTIVE if clock.now() < self.expires_at else self.State.EXPIRED

    @property
    def is_active(self) -> bool:
        return self.state == self.State.ACTIVE

    @property
    def is_link(self) -> bool:
        """It can only send data and answer orders, as a control centre does."""
        return set(self.scopes) <= {scoping.Scope.DATA, scoping.Scope.ALERTS}

    @property
    def granted(self) -> list[scoping.Scope]:
        return [scope for scope in scoping.offered(self.company) if scope in self.scopes]

    def as_actor(self) -> Actor:
        return Actor(
            f"API: {self}",
            scoping.permissions(self.company, self.granted),
            company_id=self.company_id,
            channel="api",
            control_centre=self.control_centre == self.Centre.APPROVED,
            blind_to_offers=scoping.Scope.BIDS not in self.granted,
        )


class Replay(models.Model):
    """The answer to a write that carried an idempotency key. Only its own token can have it again.

    Both may repeat a bid, so the content is encrypted and the fingerprint is keyed (AUC-3).
    """

    token = models.ForeignKey(Token, models.CASCADE, related_name="+")
    key = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64)  # of the method, the path and the body
    status = models.PositiveSmallIntegerField(default=0)
    headers = models.JSONField(default=dict)
    content = models.BinaryField(default=b"")
    created_at = models.DateTimeField(default=clock.now, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["token", "key"], name="one_answer_a_key")]


class Usage(models.Model):
    """A caller's requests in its latest minute."""

    caller = models.CharField(max_length=100, primary_key=True)
    minute = models.DateTimeField()
    requests = models.PositiveIntegerField()
