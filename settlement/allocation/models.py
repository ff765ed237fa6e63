from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.append_only import AppendOnly
from market.foundation.months import month_text
from market.foundation.time import clock
from market.participants.models import Company
from settlement.runs.fields import money_field


class Split(AppendOnly):
    """SET-10: the share of the cost that imbalances bear from a month on. The latest row for a month holds."""

    first_month = models.DateField(_("in force from"))
    brp_percent = models.DecimalField(max_digits=5, decimal_places=2, null=True)  # null: D / (C + D)
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["first_month", "id"]

    def __str__(self) -> str:
        return str(month_text(self.first_month))


class Allocation(AppendOnly):
    """A closed month's cost, shared out. New figures bring a new version."""

    mutable_fields = ("replaced_at",)

    month = models.DateField(_("month"))
    version = models.PositiveIntegerField(_("version"))
    inputs = models.JSONField()  # see `queries.inputs_now`
    power = money_field()  # CFSRAD
    penalties = money_field()
    energy = money_field()  # DCRAD, which the imbalance price recovers
    hours = models.JSONField()  # rows of `calculation.HourRow`
    created_at = models.DateTimeField(_("created"), default=clock.now)
    replaced_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("cost allocation")
        verbose_name_plural = _("cost allocation")
        ordering = ["-month", "-version"]
        constraints = [models.UniqueConstraint(fields=["month", "version"], name="one_allocation_a_version")]

    def __str__(self) -> str:
        return f"{month_text(self.month)} v{self.version}"

    @property
    def total(self) -> Decimal:
        return self.power + self.penalties


class BrpStatement(AppendOnly):
    """What one BRP is charged. It is a company's if the BRP's name in the series is that company's code."""

    allocation = models.ForeignKey(Allocation, models.PROTECT, related_name="statements")
    brp = models.CharField(max_length=80)
    company = models.ForeignKey(Company, models.PROTECT, null=True, related_name="+")
    demand = money_field()
    imbalance = money_field()
    penalties = money_field()
    hours = models.JSONField()  # a `rules.Charge` for each of the allocation's hours

    class Meta:
        ordering = ["-allocation__month", "-allocation__version", "brp"]
        constraints = [models.UniqueConstraint(fields=["allocation", "brp"], name="one_statement_a_brp")]

    def __str__(self) -> str:
        return f"{self.brp} {self.allocation}"

    @property
    def total(self) -> Decimal:
        return self.demand + self.imbalance + self.penalties
