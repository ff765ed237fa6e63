"""What providers send, and what becomes of it. None of it ever changes."""

from dataclasses import replace
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.alerts.models import Alert
from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.time import clock
from market.participants.models import Company
from market.reserves.models.gates import Gate
from market.reserves.models.providers import Provider
from market.reserves.offers import Proposal
from market.reserves.product import Bid, Direction
from market.reserves.sealing import day_seal, hour_seal
from market.reserves.terms import quarter_number
from market.sealing.fields import Locked, SealedBinaryField, SealedDecimalField, SealedJSONField

STATED = (
    "reference",
    "start",
    "direction",
    "mw",
    "price",
    "min_mw",
    "exclusive",
    "multipart",
    "linked",
    "rest_minutes",
)
SEALED = ("mw", "price", "min_mw")


class Submission(AppendOnly):
    """One sending of bids, with its answer."""

    class Channel(models.TextChoices):
        GRID = "grid", _("Bid grid")
        SHEET = "sheet", _("Spreadsheet")
        DOCUMENT = "document", _("ReserveBid document")
        WITHDRAWAL = "withdrawal", _("Withdrawal of bids")

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    channel = models.CharField(max_length=10, choices=Channel)
    sent_by = models.CharField(max_length=254)
    received_at = models.DateTimeField(default=clock.now)
    file_name = models.CharField(max_length=200, blank=True)
    content = SealedBinaryField(default=b"", blank=True)
    document_id = models.CharField(max_length=60, blank=True, db_index=True)
    revision = models.PositiveSmallIntegerField(default=1)
    accepted = models.PositiveIntegerField()  # bids, by reference
    refused = models.PositiveIntegerField()
    findings = SealedJSONField(default=list, blank=True)  # each: reference ("" for the file), reason in every language
    remarks = SealedJSONField(default=list, blank=True)
    operator_code = models.CharField(max_length=16)  # as the acknowledgement names its sender

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"RR-{self.pk:06}"

    @property
    def seal_name(self) -> str:
        return day_seal(self.received_at)

    @property
    def took_effect(self) -> bool:
        return bool(self.accepted) or self.channel == self.Channel.WITHDRAWAL


class Offer(AppendOnly):
    """All of a unit's bids for one hour. A later one replaces it."""

    mutable_fields = ("replaced",)

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="offers")
    gate = models.ForeignKey(Gate, models.PROTECT, related_name="offers")
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="offers")
    replaced = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["gate", "provider"], condition=models.Q(replaced=False), name="one_standing_offer_a_gate"
            )
        ]


class BidRow(AppendOnly):
    """Its figures are encrypted, so the database cannot filter, sort or add them up."""

    offer = models.ForeignKey(Offer, models.PROTECT, related_name="bids")
    reference = models.CharField(max_length=60)
    start = models.DateTimeField(db_index=True)
    direction = models.CharField(max_length=4)
    mw = SealedDecimalField(max_digits=12, decimal_places=3)
    price = SealedDecimalField(max_digits=9, decimal_places=2)
    min_mw = SealedDecimalField(max_digits=12, decimal_places=3)
    indivisible = models.BooleanField(default=False)  # `min_mw` is `mw`; the monthly report counts these
    exclusive = models.CharField(max_length=60, blank=True)
    multipart = models.CharField(max_length=60, blank=True)
    linked = models.CharField(max_length=60, blank=True)
    rest_minutes = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["start", "id"]

    @property
    def seal_name(self) -> str:
        return hour_seal(self.start)

    @property
    def is_readable(self) -> bool:
        """It is not if the server has lost the key that sealed it."""
        return not any(isinstance(vars(self).get(name), Locked) for name in SEALED)

    @property
    def mrid(self) -> str:
        """Sorts in order of receipt, which breaks ties (RR-4)."""
        return f"B{self.pk:010}"

    @property
    def proposal(self) -> Proposal:
        stated = Proposal(unit=self.offer.provider.unit.code, **{name: getattr(self, name) for name in STATED})
        return replace(stated, direction=Direction(self.direction))

    def as_bid(self, mw: Decimal | None = None) -> Bid:
        """With its groups named apart from those of other offers."""
        quarter = quarter_number(self.start)
        return Bid(
            id=self.mrid,
            quarter=quarter,
            direction=Direction(self.direction),
            mw=self.mw if mw is None else mw,
            price=self.price,
            min_mw=self.min_mw,
            exclusive=self.exclusive and f"{self.offer_id}:{self.exclusive}",
            multipart=self.multipart and f"{self.offer_id}:{quarter}:{self.multipart}",
            linked=self.linked and f"{self.offer_id}:{self.linked}",
            unit=self.offer.provider.unit.code,
            rest_minutes=self.rest_minutes,
        )


class Validation(AppendOnly):
    """RR-3."""

    bid = models.OneToOneField(BidRow, models.PROTECT, primary_key=True, related_name="validation")
    outcome = models.CharField(max_length=12)
    sent_mw = models.DecimalField(max_digits=12, decimal_places=3)
    available_mw = models.DecimalField(max_digits=12, decimal_places=3)
    programme_mw = models.DecimalField(max_digits=14, decimal_places=6, null=True)  # net injection; RR-5's baseline
    reason = TranslatedField(null=True)


class Order(AppendOnly):
    """What one unit must deliver in one hour."""

    mutable_fields = ("alert",)

    gate = models.ForeignKey(Gate, models.PROTECT, related_name="orders")
    provider = models.ForeignKey(Provider, models.PROTECT, related_name="orders")
    issued_at = models.DateTimeField(default=clock.now)
    alert = models.ForeignKey(Alert, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-id"]
        constraints = [models.UniqueConstraint(fields=["gate", "provider"], name="one_order_a_gate")]

    def __str__(self) -> str:
        return f"{self.provider} · {self.gate}"

    @property
    def path(self) -> str:
        return f"/reserves/activations/{self.pk}/"

    @property
    def last_cut(self) -> "Cut | None":
        return Cut.objects.filter(activation__order=self).last()

    @property
    def revision(self) -> int:
        return cut.revision if (cut := self.last_cut) else 1


class Activation(AppendOnly):
    order = models.ForeignKey(Order, models.PROTECT, related_name="activations")
    bid = models.ForeignKey(BidRow, models.PROTECT, related_name="activations")
    mw = models.DecimalField(max_digits=12, decimal_places=3)  # as allocated
    border = models.CharField(max_length=2, blank=True)  # for flow control
    marginal_price = models.DecimalField(max_digits=9, decimal_places=2, null=True)
    price = models.DecimalField(max_digits=9, decimal_places=2)  # RR-5

    class Meta:
        ordering = ["bid__start", "id"]

    @property
    def ordered_mw(self) -> Decimal:
        """What the unit must deliver, and is settled for."""
        cuts = list(self.cuts.all())
        return cuts[-1].left_mw if cuts else self.mw


class Cut(AppendOnly):
    """P.O. 3.3 §9.2: what an unavailability leaves of an activation. A later one replaces it, and may restore it."""

    activation = models.ForeignKey(Activation, models.PROTECT, related_name="cuts")
    revision = models.PositiveIntegerField()  # of the order, whose first is the allocation
    left_mw = models.DecimalField(max_digits=12, decimal_places=3)
    at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["revision"]
        constraints = [models.UniqueConstraint(fields=["activation", "revision"], name="one_cut_a_revision")]
