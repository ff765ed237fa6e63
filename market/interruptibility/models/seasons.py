from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.interruptibility.rules.auction import Lot
from market.interruptibility.rules.terms import SMALL, TERMS, Delivery, Terms
from market.participants.models import Company
from market.register.models import PhysicalUnit, Unit
from market.sealing.fields import SealedJSONField


def figure(places: int, label: Any = None, **options: Any) -> "models.DecimalField[Any, Any]":
    return models.DecimalField(label, max_digits=14, decimal_places=places, **options)


class Season(models.Model):
    """A delivery, with the call for its auction."""

    class State(models.TextChoices):
        CALLED = "called", pgettext_lazy("season", "Called")
        CLEARED = "cleared", pgettext_lazy("season", "Awaiting confirmation")
        AWARDED = "awarded", pgettext_lazy("season", "Awarded")

    name = models.CharField(_("name"), max_length=80)
    rules = models.CharField(_("rule set"), max_length=30)
    first_day = models.DateField(_("delivery from"))
    last_day = models.DateField(_("delivery until"))
    bids_until = models.DateTimeField(_("bids until"))
    large_blocks = models.PositiveIntegerField()
    small_blocks = models.PositiveIntegerField()
    large_start_price = figure(2)
    small_start_price = figure(2)
    budget = figure(2, null=True)  # INT-1: confidential
    tertiary_price = figure(2)
    ka = figure(4)
    kb = figure(4)
    kc = figure(4, null=True)
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.CALLED)

    class Meta:
        verbose_name = _("season")
        verbose_name_plural = _("seasons and auctions")
        ordering = ["-first_day"]

    def __str__(self) -> str:
        return self.name

    @property
    def terms(self) -> Terms:
        return TERMS[self.rules]

    @property
    def delivery(self) -> Delivery:
        return Delivery(self.first_day, self.last_day)

    @property
    def lots(self) -> list[Lot]:
        large = Lot(self.terms.large, self.large_blocks, self.large_start_price)
        return [large, Lot(SMALL, self.small_blocks, self.small_start_price)]

    @property
    def seal_name(self) -> str:
        return f"season-{self.pk}"

    @property
    def takes_bids(self) -> bool:
        return self.state == self.State.CALLED and clock.arrival() < self.bids_until

    def k(self, option: str) -> Decimal:
        return {"A": self.ka, "B": self.kb, "C": self.kc}[option]


class Provider(models.Model):
    """One supply point in one season, from its application on. Its unit lasts from season to season."""

    class State(models.TextChoices):
        APPLIED = "applied", pgettext_lazy("supply point", "Under review")
        QUALIFIED = "qualified", pgettext_lazy("supply point", "Qualified")
        REFUSED = "refused", pgettext_lazy("supply point", "Refused")
        WITHDRAWN = "withdrawn", pgettext_lazy("supply point", "Withdrawn")

    season = models.ForeignKey(Season, models.PROTECT, related_name="providers", verbose_name=_("season"))
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+", verbose_name=_("unit"))
    load = models.ForeignKey(PhysicalUnit, models.PROTECT, related_name="+")
    generator = models.ForeignKey(PhysicalUnit, models.PROTECT, null=True, related_name="+")
    site = models.CharField(_("installation"), max_length=120)
    cups = models.CharField(_("CUPS"), max_length=20)
    zone = models.CharField(_("province"), max_length=80)
    distributor = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")  # null: transmission grid
    business_group = models.CharField(_("business group"), max_length=140)
    group_key = models.CharField(max_length=200, db_index=True)
    pmax_mw = figure(3, _("Pmax (MW)"))
    asked_pmax_mw = figure(3, null=True)
    large_blocks = models.PositiveIntegerField()
    small_blocks = models.PositiveIntegerField()
    offered_mw = models.PositiveIntegerField()  # art. 7.2: over both products
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.APPLIED)
    decision = models.TextField(blank=True)
    applied_at = models.DateTimeField(default=clock.now)
    adhered_at = models.DateTimeField(null=True)
    adhered_by = models.CharField(max_length=120, blank=True)

    class Meta:
        verbose_name = _("interruptible supply")
        verbose_name_plural = _("interruptible supplies")
        ordering = ["-season__first_day", "unit__code", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["season", "unit"],
                condition=models.Q(state__in=["applied", "qualified"]),
                name="one_application_a_season",
            )
        ]

    def __str__(self) -> str:
        return f"{self.unit.code} · {self.site}"

    @property
    def company_id(self) -> int:
        return self.unit.company_id

    @property
    def path(self) -> str:
        return f"/interruptibility/supplies/{self.pk}/"

    @property
    def blocks(self) -> dict[int, int]:
        return {self.season.terms.large: self.large_blocks, SMALL: self.small_blocks}


class Bid(AppendOnly):
    """Sealed until bids close. A provider's latest stands."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="bids")
    prices = SealedJSONField()  # by product, a withdrawal price for each block
    received_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["-received_at", "-id"]

    def __str__(self) -> str:
        return str(self.provider)

    @property
    def seal_name(self) -> str:
        return self.provider.season.seal_name

    @property
    def by_product(self) -> dict[int, list[Decimal]]:
        return {int(product): [Decimal(price) for price in prices] for product, prices in self.prices.items()}


class Block(AppendOnly):
    """INT-1: the record of one block's auction."""

    season = models.ForeignKey(Season, models.PROTECT, related_name="blocks")
    product = models.PositiveSmallIntegerField()
    number = models.PositiveIntegerField()
    outcome = models.CharField(max_length=20)
    rounds = models.JSONField()
    winner = models.ForeignKey(Provider, models.PROTECT, null=True, related_name="+")
    price = figure(2, null=True)

    class Meta:
        ordering = ["-product", "number"]
        constraints = [models.UniqueConstraint(fields=["season", "product", "number"], name="one_auction_a_block")]


class Award(models.Model):
    """It binds once its season is awarded."""

    provider = models.ForeignKey(Provider, models.PROTECT, related_name="awards")
    product = models.PositiveSmallIntegerField()
    mw = models.PositiveIntegerField()
    price = figure(2)  # €/MW a year
    block = models.OneToOneField(Block, models.PROTECT, null=True, related_name="+")  # null: imported

    class Meta:
        ordering = ["-product", "id"]
