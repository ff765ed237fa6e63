"""The published dates of each month and round (RUN-3)."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from market.foundation.months import month_text
from market.foundation.time import clock
from settlement.runs.rounds import Round, RoundDates, round_choices
from settlement.runs.rules import Timetable


class CalendarMonth(models.Model):
    """RUN-3: a month's deadlines on the monthly timetable (RUN-1), as they were published."""

    month = models.DateField(_("month"), unique=True)
    data_until = models.DateTimeField()
    advance_by = models.DateTimeField()
    claims_until = models.DateTimeField()
    close_by = models.DateTimeField()
    published_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name = _("settlement calendar")
        verbose_name_plural = _("settlement calendar")
        ordering = ["month"]

    def __str__(self) -> str:
        return str(month_text(self.month))

    @property
    def timetable(self) -> Timetable:
        return Timetable(self.month, self.data_until, self.advance_by, self.claims_until, self.close_by)


class CalendarRound(models.Model):
    """RUN-4: a round's dates as they were published."""

    month = models.DateField(_("month"))
    round = models.CharField(_("round"), max_length=12, choices=round_choices)
    data_until = models.DateTimeField()
    advance_by = models.DateTimeField()
    claims_until = models.DateTimeField()
    close_by = models.DateTimeField()
    invoice_on = models.DateField()
    pay_on = models.DateField()
    published_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ["month", "advance_by"]
        constraints = [models.UniqueConstraint(fields=["month", "round"], name="one_calendar_a_round")]

    def __str__(self) -> str:
        return f"{month_text(self.month)} · {self.get_round_display()}"

    @property
    def dates(self) -> RoundDates:
        deadlines = (self.data_until, self.advance_by, self.claims_until, self.close_by)
        return RoundDates(self.month, *deadlines, Round(self.round), self.invoice_on, self.pay_on)


class Changeover(models.Model):
    """In an install that comes from 0.1, the months before this one finish on the monthly timetable."""

    first_month = models.DateField()

    def __str__(self) -> str:
        return str(month_text(self.first_month))
