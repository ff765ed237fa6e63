"""A statement shared among a retailer's customers, and what is paid to them. The operator's staff see none of it."""

from decimal import Decimal

from django.db import models

from market.customers.models import Customer
from market.foundation.append_only import AppendOnly
from market.foundation.time import clock
from market.participants.models import Company
from market.register.models import Unit
from settlement.runs.fields import ExactField, money_field
from settlement.runs.models import Statement


class Sharing(AppendOnly):
    """A statement's shares: a draft, which the next one replaces, or else issued and never changed."""

    frozen_when = "OLD.issued_at IS NOT NULL"

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="+")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    month = models.DateField()
    pooled = models.BooleanField()
    # What it was worked out from: the company's last contract, the curves' pin, and the issue that it follows
    last_contract = models.PositiveBigIntegerField()
    curves_pin = models.PositiveBigIntegerField()
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=clock.now)
    issued_at = models.DateTimeField(null=True)
    issued_by = models.CharField(max_length=254, blank=True)

    class Meta:
        ordering = ["-month", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["statement"], condition=models.Q(issued_at=None), name="one_draft_sharing")
        ]

    def __str__(self) -> str:
        return str(self.statement)

    @property
    def stage(self) -> str:
        return self.statement.run.stage


class Share(AppendOnly):
    """One customer's. The one with no customer is the retailer's own, for the sites that have none."""

    frozen_when = "OLD.issued_at IS NOT NULL"
    mutable_fields = ("emailed_at",)

    sharing = models.ForeignKey(Sharing, models.CASCADE, related_name="shares")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, related_name="shares")
    name = models.CharField(max_length=200, blank=True)  # as they were then
    nif = models.CharField(max_length=20, blank=True)
    pay = money_field()  # with any adjustment
    charges = money_field()
    fee = money_field()
    net = money_field()  # pay + charges - fee
    difference = money_field()  # from the net last issued for the unit's month
    caused = money_field()  # its charges, were they not pooled
    asked_mwh = ExactField()
    delivered_mwh = ExactField()
    evidence = models.JSONField()  # of `Evidence`
    sites = models.JSONField()  # see `working._site`
    issued_at = models.DateTimeField(null=True)
    emailed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["name", "id"]

    @property
    def issued_before(self) -> Decimal:
        return Decimal(self.net - self.difference)

    @property
    def response(self) -> Decimal | None:
        """The fraction of its part of the activations that it delivered."""
        return self.delivered_mwh / self.asked_mwh if self.asked_mwh else None


class Paper(AppendOnly):
    """An issued share's PDF."""

    share = models.OneToOneField(Share, models.PROTECT, related_name="paper")
    content = models.BinaryField()


class Payout(AppendOnly):
    """A SEPA file from the retailer's own account."""

    mutable_fields = ("cancelled_at",)

    company = models.ForeignKey(Company, models.PROTECT, related_name="+")
    reference = models.CharField(max_length=30, unique=True)
    execute_on = models.DateField()
    total = money_field()
    xml = models.BinaryField()
    made_by = models.CharField(max_length=254)
    made_at = models.DateTimeField(default=clock.now)
    cancelled_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.reference


class Transfer(AppendOnly):
    payout = models.ForeignKey(Payout, models.PROTECT, related_name="transfers")
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+")
    iban = models.CharField(max_length=34)
    amount = money_field()
