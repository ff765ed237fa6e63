from collections.abc import Callable
from datetime import date
from decimal import Decimal

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.models import Job
from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices
from market.participants.models import Company
from settlement.allocation import calculation, queries
from settlement.allocation.calculation import Inputs, Result
from settlement.allocation.models import Allocation, BrpStatement, Split

JOB = "allocation.allocate"
FOLLOWERS: list[Callable[[Allocation], object]] = []  # called in the transaction that publishes one


@operation
def set_split(*, actor: Actor, first_month: date, brp_percent: Decimal | None) -> Split:
    """Sets the percentage of SRAD's cost that imbalances bear, from a month on. With none, they bear D / (C + D).

    Refuses a percentage outside 0 to 100, or with more than two decimals.
    """
    require(actor, Permission.OPERATE)
    if brp_percent is not None and not (0 <= brp_percent <= 100 and brp_percent == round(brp_percent, 2)):
        raise Refused(Text("Give a percentage from 0 to 100, with up to two decimals."), field="brp_percent")
    values = {"first_month": first_month.replace(day=1), "brp_percent": brp_percent}
    split = Split.objects.create(**values)
    audit.record(actor, "allocation.split", split, after=values)
    return split


@operation
def start_allocation(*, actor: Actor, month: date) -> Job:
    """Starts a job that shares the month's cost among the BRPs (SET-10).

    Refuses a month that is not closed, and one whose allocation is up to date.
    """
    require(actor, Permission.OPERATE)
    month = month.replace(day=1)
    if not queries.closes().filter(month=month).exists():
        raise Refused(Text("The cost is allocated once the month is closed (SET-10)."), field="month")
    if not queries.is_due(month):
        raise Refused(Text("This month's allocation is up to date."), field="month")
    title = Text("Allocate the cost of {month}", month=month_text(month))
    job = jobs.enqueue(JOB, title=title, actor=actor, key=month.isoformat(), month=month.isoformat())
    audit.record(actor, "allocation.start", job, after={"month": month})
    return job


def allocate(*, actor: Actor, month: date) -> Allocation:
    """The job's work. With the inputs of the allocation in force, it gives that one."""
    require(actor, Permission.OPERATE)
    inputs = queries.inputs_now(month)
    return _store(actor, month, inputs, calculation.calculate(month, inputs))


@operation
def _store(actor: Actor, month: date, inputs: Inputs, result: Result) -> Allocation:
    audit.lock(queries.closes().filter(month=month).earliest("id"))
    previous = queries.current(month)
    if previous and previous.inputs == inputs:
        return previous
    Allocation.objects.filter(month=month, replaced_at=None).update(replaced_at=clock.now())
    version = previous.version + 1 if previous else 1
    allocation = Allocation.objects.create(month=month, version=version, inputs=inputs, **result.totals())
    admitted = Company.objects.filter(code__in=list(result.charges), state=Company.State.ADMITTED)
    companies = dict(admitted.values_list("code", "pk"))
    rows = [
        BrpStatement(allocation=allocation, brp=brp, company_id=companies.get(brp), **result.statement(brp))
        for brp in result.charges
    ]
    for statement in BrpStatement.objects.bulk_create(rows, batch_size=50):
        if statement.company_id:
            subject = Text("Your share of the SRAD cost of {month} is published", month=month_text(month))
            path = f"/allocation/{statement.pk}/"
            notices.tell_company(statement.company_id, subject, who=Permission.FINANCE, path=path)
    audit.record(actor, "allocation.publish", allocation, after={"total": allocation.total, "brps": len(rows)})
    for follow in FOLLOWERS:
        follow(allocation)
    return allocation
