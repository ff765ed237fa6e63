"""A customer reports an outage, and its retailer declares it or closes it. No audit entry holds what was said."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

from market.customer_sites import queries
from market.customer_sites.models import OutageReport
from market.customers.operations import require_own
from market.customers.queries import active_logins, own_customer
from market.foundation import audit
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.checks import refuse, required_reason
from market.foundation.errors import NotFound, Problem, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.outages.models import Unavailability
from market.outages.operations import declare_unavailability
from market.outages.rules import Terms
from market.participants import notices
from market.participants.models import User
from market.register.models import Installation, PhysicalUnit

MOST_WAITING = 50  # of one customer
State = OutageReport.State


@operation
def report_outage(
    *, actor: Actor, installation: Installation, start: datetime, end: datetime, mw: Decimal, comment: str = ""
) -> OutageReport:
    """Tells the retailer's traders that a site cannot give some of its power.

    Refuses a site that is not the customer's today and at the start, an outage that is over, more power than the
    site has contracted, and times that another waiting report of the site covers.
    """
    customer = own_customer(actor)
    audit.lock(customer)
    site = next((one for one in queries.sites(customer) if one.installation == installation), None)
    if site is None:
        raise NotFound
    report = OutageReport(customer=customer, installation=installation, start=start, end=end, mw=mw, comment=comment)
    refuse(_faults(actor, site, report))
    report.sent_by = User.objects.get(pk=actor.user_id or 0).email
    report.save()
    audit.record(actor, "customer_outage.send", report, company_id=customer.company_id)
    body = Text(
        "{mw} MW are not available from {start} to {end}. The operator knows nothing until you declare it.",
        mw=Decimal(plain(mw)),
        start=start,
        end=end,
    )
    _tell_retailer(report, Text("{customer} reports an outage at {site}", **_names(report)), body)
    return report


@operation
def withdraw_report(*, actor: Actor, report: OutageReport) -> None:
    """Takes a report back, and tells the retailer. Refuses one that no longer waits."""
    if report.customer != own_customer(actor):
        raise NotFound
    _close(actor, "customer_outage.withdraw", report, State.WITHDRAWN)
    _tell_retailer(report, Text("{customer} withdraws the outage that it reported at {site}", **_names(report)))


@operation
def declare_report(*, actor: Actor, report: OutageReport, physical_unit: PhysicalUnit, terms: Terms) -> Unavailability:
    """Declares an unavailability in the retailer's own terms, and tells the customer.

    Refuses a report that no longer waits, and whatever `declare_unavailability` refuses.
    """
    require_own(actor, Permission.TRADE, report.customer.company_id)
    _close(actor, "customer_outage.declare", report, State.DECLARED)
    report.unavailability = declared = declare_unavailability(actor=actor, physical_unit=physical_unit, terms=terms)
    report.save(update_fields=["unavailability"])
    _tell_customer(report, Text("Your retailer has declared the outage at {site}", site=report.installation))
    return declared


@operation
def dismiss_report(*, actor: Actor, report: OutageReport, reason: str) -> None:
    """Closes a report undeclared, and tells the customer why. Refuses no reason, or one that no longer waits."""
    require_own(actor, Permission.TRADE, report.customer.company_id)
    reason = required_reason(reason)
    _close(actor, "customer_outage.dismissed", report, State.DISMISSED)
    report.reply = reason
    report.save(update_fields=["reply"])
    said = Text("Your retailer has closed your report of an outage at {site}", site=report.installation)
    _tell_customer(report, said, verbatim(reason))


def _faults(actor: Actor, site: queries.Site, report: OutageReport) -> Iterator[Problem]:
    start, end, waiting = report.start, report.end, queries.waiting(actor)
    if end <= max(start, clock.now()):
        yield Problem(Text("The end must come after the start, and must not have passed."), field="end")
    then = queries.sites(report.customer, max(local_day(start), clock.today()))
    if site.installation not in [one.installation for one in then]:
        yield Problem(Text("Your contract for this site does not cover that day."), field="start")
    if report.mw <= 0:
        yield Problem(Text("Give a power above 0."), field="mw")
    elif 0 < site.contracted_mw < report.mw:
        most = Decimal(plain(site.contracted_mw))
        yield Problem(Text("The site has contracted {mw} MW. 1 MW is 1,000 kW.", mw=most), field="mw")
    if waiting.filter(installation__cups=site.installation.cups, start__lt=end, end__gt=start).exists():
        yield Problem(Text("You have already reported this site for those times. Withdraw that report first."))
    elif waiting.count() >= MOST_WAITING:
        yield Problem(Text("{most} of your reports await your retailer. Speak to it first.", most=MOST_WAITING))


def _close(actor: Actor, action: str, report: OutageReport, state: str) -> None:
    audit.lock(report)
    if report.state != State.WAITING:
        raise Refused(Text("This report has already been answered or withdrawn."))
    audit.update(actor, action, report, company_id=report.customer.company_id, state=state)


def _names(report: OutageReport) -> dict[str, str]:
    return {"customer": report.customer.name, "site": report.installation.name}


def _tell_retailer(report: OutageReport, subject: Text, body: Text | None = None) -> None:
    traders = notices.people(report.customer.company_id, Permission.TRADE)
    notices.tell(traders, subject, body, path=report.path, confidential=True)


def _tell_customer(report: OutageReport, subject: Text, body: Text | None = None) -> None:
    notices.tell(active_logins().filter(customer=report.customer), subject, body, path="/my/outages/")
