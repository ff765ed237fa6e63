from datetime import date
from decimal import Decimal
from functools import lru_cache
from json import dumps, loads

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.auctions.rules import receipt
from market.auctions.rules.call import LAST_DAY_ON_METERS, USUAL_MARGIN
from market.auctions.rules.clearing import Terms
from market.auctions.rules.offers import Bid, Block
from market.auctions.rules.timetable import STEPS, Timetable
from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.time import clock
from market.foundation.time.service_calendar import ServiceCalendar
from market.register.models import Unit
from market.rule_sets import RULE_SETS, RuleSet
from market.sealing.fields import SealedJSONField, SealedTextField


@lru_cache(maxsize=64)
def _calendar(text: str) -> ServiceCalendar:
    """Shared between rows, so that a delivery's hours are counted once a process."""
    return ServiceCalendar.from_json(loads(text))


def auction_seal(auction_id: int) -> str:
    return f"auction-{auction_id}"


class Auction(AppendOnly):
    """A call and its timetable. It is frozen once its result is final.

    One that was held in another system has `settled_from`, and can be cancelled while no close rests on it.
    """

    frozen_when = "OLD.state = 'final' AND OLD.settled_from IS NULL"

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        CALLED = "called", pgettext_lazy("auction", "Called")
        PROVISIONAL = "provisional", _("Provisional result")
        FINAL = "final", _("Final result")
        CANCELLED = "cancelled", pgettext_lazy("auction", "Cancelled")

    name = models.CharField(_("name"), max_length=120)
    state = models.CharField(_("status"), max_length=12, choices=State, default=State.DRAFT)
    rules = models.CharField(_("rule set"), max_length=20)
    first_day = models.DateField(_("first day of delivery"))
    last_day = models.DateField(_("last day of delivery"))
    delivery = models.JSONField()  # `ServiceCalendar.as_json()`
    requirement_mw = models.DecimalField(_("requirement (MW)"), max_digits=12, decimal_places=3)
    activation_hours = models.PositiveIntegerField(_("estimated hours of activation"))
    # AUC-3: confidential for ever
    max_price = models.DecimalField(max_digits=12, decimal_places=2, null=True)
    budget = models.DecimalField(max_digits=15, decimal_places=2, null=True)
    margin = models.DecimalField(max_digits=5, decimal_places=2, default=USUAL_MARGIN)  # per cent
    # AUC-1
    auction_day = models.DateField(_("auction day"))
    regulator_told_on = models.DateField(null=True)
    qualified_by = models.DateTimeField()
    opens_at = models.DateTimeField()
    closes_at = models.DateTimeField()
    clears_at = models.DateTimeField()
    provisional_by = models.DateTimeField()
    claims_until = models.DateTimeField()
    final_by = models.DateTimeField()
    called_at = models.DateTimeField(null=True)
    final_at = models.DateTimeField(null=True)
    repeat_ordered = models.BooleanField(default=False)  # AUC-8: an upheld claim waits for its new clearing
    cancellation_reason = models.TextField(blank=True)
    settled_from = models.DateField(null=True)  # the first month that this portal settles of an adopted delivery

    class Meta:
        verbose_name = _("SRAD auction")
        verbose_name_plural = _("SRAD auctions")
        ordering = ["-first_day", "-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def rule_set(self) -> RuleSet:
        return RULE_SETS[self.rules]

    def rule_set_on(self, day: date) -> RuleSet:
        """The one delivery that began on hourly meters passed to telemetry in April 2023."""
        passed = self.rule_set.hourly_meters and self.first_day <= LAST_DAY_ON_METERS < day
        return RULE_SETS["srad-2022"] if passed else self.rule_set

    @property
    def calendar(self) -> ServiceCalendar:
        return _calendar(dumps(self.delivery, sort_keys=True))

    @property
    def timetable(self) -> Timetable:
        return Timetable(**{step: getattr(self, step) for step in STEPS})

    @property
    def takes_offers(self) -> bool:
        """Now or later."""
        return self.state == self.State.CALLED and clock.now() < self.closes_at

    @property
    def is_amendable(self) -> bool:
        """The opening may have been put back after offers came in."""
        return self.state == self.State.CALLED and clock.now() < self.opens_at and not self.offers.exists()

    @property
    def is_open(self) -> bool:
        return self.state == self.State.CALLED and self.opens_at <= clock.now() < self.closes_at


class Amendment(AppendOnly):
    """A public correction of a call, before its offers opened."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="amendments")
    at = models.DateTimeField()
    changes = TranslatedField()
    reason = models.TextField()

    class Meta:
        ordering = ["id"]


class Offer(AppendOnly):
    """One version of a unit's offer. Its blocks are encrypted, and the clearing opens their seal (AUC-3)."""

    mutable_fields = ("annulment_asked_at",)

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="offers")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="auction_offers")
    version = models.PositiveIntegerField()
    received_at = models.DateTimeField()
    overtaken = models.BooleanField(default=False)  # one that arrived later was stored first, so this never stood
    sent_by = models.CharField(max_length=254)
    qualified_mw = models.DecimalField(max_digits=12, decimal_places=3)
    blocks = SealedJSONField()  # [mw, price, divisible] each
    salt = SealedTextField()
    digest = models.CharField(max_length=64)
    annulment_asked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["received_at", "id"]
        constraints = [models.UniqueConstraint(fields=["auction", "unit", "version"], name="one_offer_a_version")]

    def __str__(self) -> str:
        return f"{self.unit} v{self.version}"

    @property
    def seal_name(self) -> str:
        return auction_seal(self.auction_id)

    @property
    def bid(self) -> Bid:
        blocks = tuple(Block(Decimal(mw), Decimal(price), divisible) for mw, price, divisible in self.blocks)
        return Bid(self.unit.code, self.received_at, blocks, self.qualified_mw)

    @property
    def receipt(self) -> bytes:
        return receipt.document(self.auction_id, self.version, self.bid, self.salt)


class Annulment(AppendOnly):
    """An offer taken out before the close. No earlier version comes back."""

    offer = models.OneToOneField(Offer, models.PROTECT, related_name="annulment")
    at = models.DateTimeField()
    by_operator = models.BooleanField()


class Clearing(AppendOnly):
    """One run of the algorithm, with its inputs. The last one is the result; AUC-8 keeps the others."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="clearings")
    number = models.PositiveSmallIntegerField()
    cleared_at = models.DateTimeField()
    reason = models.TextField(blank=True)  # why it was repeated; confidential, like the terms
    published_mw = models.DecimalField(max_digits=12, decimal_places=3)
    max_price = models.DecimalField(max_digits=12, decimal_places=2, null=True)
    budget = models.DecimalField(max_digits=15, decimal_places=2, null=True)
    margin = models.DecimalField(max_digits=5, decimal_places=2, default=USUAL_MARGIN)
    margin_on_rounded = models.BooleanField(default=False)  # cleared by version 0.1: see `Terms`
    hours = models.PositiveIntegerField()
    excluded = models.JSONField(default=list)  # ids of the offers that the operator left out
    valid_mw = models.DecimalField(max_digits=15, decimal_places=3)
    requirement_mw = models.DecimalField(max_digits=12, decimal_places=3)  # after AUC-4
    awarded_mw = models.DecimalField(max_digits=12, decimal_places=3)
    price = models.DecimalField(max_digits=12, decimal_places=2, null=True)
    outcomes = models.JSONField()  # [offer id, position, cause, MW awarded] each, in merit order
    claims_until = models.DateTimeField()
    final_by = models.DateTimeField()

    class Meta:
        ordering = ["number"]
        constraints = [models.UniqueConstraint(fields=["auction", "number"], name="one_clearing_a_number")]

    def __str__(self) -> str:
        return f"{self.auction} #{self.number}"

    @property
    def terms(self) -> Terms:
        limits = self.max_price, self.budget, self.hours, self.margin, self.margin_on_rounded
        return Terms(self.auction.rule_set, self.published_mw, *limits)


class Award(AppendOnly):
    """A firm commitment. It exists only once its auction is final."""

    auction = models.ForeignKey(Auction, models.PROTECT, related_name="awards", verbose_name=_("auction"))
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="awards", verbose_name=_("unit"))
    mw = models.DecimalField(_("awarded power (MW)"), max_digits=12, decimal_places=3)
    price = models.DecimalField(_("marginal price (€/MW)"), max_digits=12, decimal_places=2)

    class Meta:
        ordering = ["auction_id", "unit_id"]
        constraints = [
            models.UniqueConstraint(fields=["auction", "unit"], name="one_award_a_unit"),
            models.CheckConstraint(condition=models.Q(mw__gt=0, price__gte=0), name="award_is_positive"),
        ]

    def __str__(self) -> str:
        return f"{self.unit}: {self.auction}"
