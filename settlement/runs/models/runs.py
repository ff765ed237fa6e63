"""A run, its statements, and the calculations that they share."""

from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.append_only import AppendOnly
from market.foundation.fields import TranslatedField
from market.foundation.months import month_text
from market.foundation.services import service_choices
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.runs.entries import Entry
from settlement.runs.fields import ExactField, money_field
from settlement.runs.rounds import DAILY, round_choices
from settlement.runs.rules import Line


class Run(AppendOnly):
    """One settlement of a service's month. Participants see nothing of it until it is published."""

    frozen_when = "OLD.published_at IS NOT NULL"

    class Kind(models.TextChoices):
        ADVANCE = "advance", pgettext_lazy("settlement", "Advance")
        CLOSE = "close", pgettext_lazy("settlement", "Close")
        RESETTLEMENT = "resettlement", _("Re-settlement")

    class Ground(models.TextChoices):
        """P.O. 14.1 §6.4 and §6.5: why a month is settled after its definitive round."""

        PENDING = "pending", _("A claim or a held unit that was still pending (§6.4)")
        SUSPENSION = "suspension", _("The provider is suspended or has left the market (§6.5.1)")
        ERROR = "error", _("A material error that no provider could have found (§6.5.2)")
        URGENCY = "urgency", _("Urgency, force majeure or another justified cause (§6.5.3)")

    class State(models.TextChoices):
        RUNNING = "running", pgettext_lazy("settlement", "Calculating")
        READY = "ready", pgettext_lazy("settlement", "To review")
        PUBLISHED = "published", pgettext_lazy("settlement", "Published")
        DISCARDED = "discarded", pgettext_lazy("settlement", "Discarded")
        FAILED = "failed", pgettext_lazy("settlement", "Failed")

    service = models.CharField(_("service"), max_length=20, choices=service_choices)
    month = models.DateField(_("month"))
    kind = models.CharField(_("type"), max_length=12, choices=Kind)
    round = models.CharField(_("round"), max_length=12, choices=round_choices, blank=True, default="")
    last_day = models.DateField(null=True)  # null: the whole month
    invoice_on = models.DateField(null=True)  # null: as soon as it is published
    ground = models.CharField(max_length=12, choices=Ground, blank=True, default="")
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.RUNNING)
    as_of = models.DateTimeField(_("data up to"))
    unit_ids = models.JSONField(null=True)  # null: every unit of the month
    cause = TranslatedField(_("cause"), null=True)
    carried_from = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    publish_when_ready = models.BooleanField(default=False)
    scheduled = models.BooleanField(default=False)  # the scheduler started it, so nobody may have looked
    failure = TranslatedField(null=True)
    started_by = models.CharField(max_length=254)
    started_at = models.DateTimeField(default=clock.now)
    pinned_at = models.DateTimeField(null=True)
    published_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("settlement run")
        verbose_name_plural = _("settlement runs")
        ordering = ["-month", "-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["service", "month"],
                condition=models.Q(state__in=["running", "ready"]) & ~models.Q(round=DAILY),
                name="one_open_run_a_month",
            ),
            models.UniqueConstraint(
                fields=["service", "month"],
                condition=models.Q(state__in=["running", "ready"], round=DAILY),
                name="one_open_daily_run",
            ),
            models.UniqueConstraint(
                fields=["service", "month", "round"],
                condition=models.Q(state="published", kind="close"),
                name="one_close_a_round",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_service_display()} · {month_text(self.month)} · {self.stage}"

    @property
    def stage(self) -> str:
        """Where it stands in the month's timetable, in words."""
        if self.is_daily:
            return str(Text("Daily entries up to {day}", day=self.last_day))
        return f"{self.get_round_display()} · {self.get_kind_display()}" if self.round else self.get_kind_display()

    @property
    def path(self) -> str:
        return f"/admin/runs/run/{self.pk}/change/"

    @property
    def is_daily(self) -> bool:
        return self.round == DAILY

    @property
    def is_open(self) -> bool:
        return self.state in (self.State.RUNNING, self.State.READY)

    @property
    def is_final(self) -> bool:
        return self.kind != self.Kind.ADVANCE


class Calculation(AppendOnly):
    """What one set of pinned inputs gives. Runs whose inputs are the same share it."""

    unit = models.ForeignKey(Unit, models.PROTECT, related_name="+")
    month = models.DateField()
    digest = models.CharField(max_length=64)  # of the inputs
    inputs = models.JSONField(null=True)  # null: the unit has nothing to settle in the month any more
    notes = models.JSONField(default=dict)
    summary = models.JSONField(default=list)
    total = money_field()
    flagged = models.PositiveIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["unit", "month", "digest"], name="one_result_for_inputs")]

    @property
    def lines(self) -> list[Line]:
        return [Line.from_json(line) for line in self.summary]


class StoredEntry(AppendOnly):
    calculation = models.ForeignKey(Calculation, models.PROTECT, related_name="entries", db_index=False)
    concept = models.CharField(max_length=40)
    start = models.DateTimeField()
    quantity = ExactField()
    price = ExactField()
    factor = ExactField()
    amount = money_field()
    rule = models.CharField(max_length=40)
    sign = models.SmallIntegerField()
    flagged = models.BooleanField()
    detail = models.JSONField()

    class Meta:
        ordering = ["start", "id"]
        indexes = [models.Index(fields=["calculation", "start"])]

    def as_entry(self) -> Entry:
        figures = (self.quantity, self.price, self.factor, self.amount)
        return Entry(self.concept, self.start, *figures, self.rule, self.sign, self.flagged, self.detail)


class Statement(AppendOnly):
    """One unit in one run: its calculation, or why it was held back."""

    frozen_when = "OLD.published_at IS NOT NULL"
    mutable_fields = ("replaced_at",)

    class State(models.TextChoices):
        PENDING = "pending", pgettext_lazy("settlement", "Calculating")
        SETTLED = "settled", pgettext_lazy("settlement", "Settled")
        HELD = "held", pgettext_lazy("settlement", "Held back")

    run = models.ForeignKey(Run, models.PROTECT, related_name="statements")
    unit = models.ForeignKey(Unit, models.PROTECT, related_name="statements", verbose_name=_("unit"))
    month = models.DateField(_("month"))
    daily = models.BooleanField(default=False)  # it stands beside the rounds' statements, and replaces none of them
    state = models.CharField(_("status"), max_length=10, choices=State, default=State.PENDING)
    pinned = models.JSONField(null=True)  # the inputs, until the calculation holds them
    calculation = models.ForeignKey(Calculation, models.PROTECT, null=True, related_name="statements")
    held_because = TranslatedField(null=True)
    hold = models.ForeignKey("Hold", models.PROTECT, null=True, related_name="+")  # if no gap in the data held it
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")  # the figures it replaces
    published_at = models.DateTimeField(null=True)
    claims_until = models.DateTimeField(null=True)
    replaced_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("statement")
        ordering = ["-month", "unit__code", "-id"]
        constraints = [
            models.UniqueConstraint(fields=["run", "unit"], name="one_statement_a_run"),
            models.UniqueConstraint(
                fields=["unit", "month", "state", "daily"],
                condition=models.Q(published_at__isnull=False, replaced_at__isnull=True),
                name="one_current_statement",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.unit.code} · {month_text(self.month)}"

    @property
    def total(self) -> Decimal | None:
        return self.calculation.total if self.calculation else None

    @property
    def lines(self) -> list[Line]:
        return self.calculation.lines if self.calculation else []

    @property
    def difference(self) -> Decimal | None:
        """From the figures that it replaces."""
        before = self.previous.total if self.previous else None
        return None if self.total is None or before is None else self.total - before
