"""What the screen of an adoption shows: its faults, its preview, and once imported its shadow runs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions.models import Auction
from market.delivery import queries as deliveries
from market.foundation.months import month_text
from market.foundation.numbers import plain
from market.foundation.tables.problems import grouped
from market.foundation.text import Text, show
from market.participants.models import Company
from portal.web.blocks import Action, Block, Facts, Figures, Note, Problems
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Code, Link, Number, euros, megawatts
from settlement.adoption import checks, queries
from settlement.adoption.models import Adoption
from settlement.adoption.plan import ZERO, Plan
from settlement.adoption.queries import Comparison
from settlement.invoices.queries import billing_settings


def _mwh(value: Decimal | None) -> Number:
    return Number(None if value is None else Decimal(plain(value)), unit="MWh")


def _warnings(plan: Plan) -> Problems | None:
    return Problems(grouped(plan.warnings), _("Worth a second look"), "warning") if plan.warnings else None


def faults(plan: Plan, actions: Sequence[Action]) -> list[Block | None]:
    title = _("Nothing was saved. Errors to correct: %(count)s") % {"count": len(plan.errors)}
    return [Problems(grouped(plan.errors, keep=5), title, actions=actions), _warnings(plan)]


def headline(plan: Plan) -> list[Block | None]:
    if plan.errors or plan.delivery is None:
        return faults(plan, [])
    delivery, units = plan.delivery, plan.units.values()
    sentence = Text(
        "From {day} the portal settles “{name}”: {mw} MW at {price} €/MW for {hours} service hours, "
        "or {pay} € before any charge.",
        day=max(delivery.settled_from, delivery.call.calendar.first_day),
        name=delivery.call.name,
        mw=Decimal(plain(delivery.call.requirement_mw)),
        price=Decimal(f"{delivery.price:.2f}"),
        hours=Decimal(delivery.hours_here),
        pay=sum(map(delivery.pay, plan.awards.values()), ZERO),
    )
    counts = [
        (_("Companies"), len({unit.company_code for unit in units} | {one.details.code for one in plan.companies})),
        (_("Units"), len(units)),
        (_("Physical units"), sum(len(unit.physical_units) for unit in units)),
        (_("Installations"), sum(len(unit.sites) for unit in units)),
        (_("Past activations"), len(plan.orders)),
    ]
    return [Note(sentence), Figures([(label, Number(count)) for label, count in counts])]


def preview(request: HttpRequest, plan: Plan) -> Iterator[Block | None]:
    yield from headline(plan)
    yield _warnings(plan)
    if (delivery := plan.delivery) is None:
        return
    calendar, called = delivery.call.calendar, Counter(order.unit for order in plan.orders)
    facts = [
        (_("Delivery period"), f"{show(calendar.first_day)} – {show(calendar.last_day)}"),
        (_("Rule set"), delivery.call.rules),
        (_("Service hours of the whole delivery"), Number(len(calendar.hours))),
        (_("Holidays"), ", ".join(map(show, sorted(calendar.holidays)))),
    ]
    yield Facts(facts, _("Compare with the call"))
    columns = [
        Column(_("Unit"), "code"),
        Column(_("Physical units"), lambda unit: Number(len(unit.physical_units) or None)),
        Column(_("Award"), lambda unit: megawatts(unit.mw or None)),
        Column(_("Allowance used"), lambda unit: _mwh(unit.unmet_mwh if unit.mw else None)),
        Column(_("Limit"), lambda unit: _mwh(delivery.limit_mwh(unit.mw) or None)),
        Column(_("Past activations"), lambda unit: Number(called[unit.code])),
        Column(_("Pay from here on"), lambda unit: euros(delivery.pay(unit.mw))),
    ]
    yield Listing(request, "units", list(plan.units.values()), columns, _("Units"))
    known = {company.nif: company for company in checks.live_companies()}

    def account(company: Company | None, iban: str) -> Code:
        return Code(company.iban if company else iban)

    columns = [
        Column(_("Company"), "details.name"),
        Column("NIF", lambda one: Code(one.details.nif)),
        Column("IBAN", lambda one: account(known.get(one.details.nif), one.details.iban)),
        Column(_("Administrator"), "administrator"),
        Column(
            _("Status"),
            lambda one: (
                Badge(_("Already in the portal")) if one.details.nif in known else Badge(_("To invite"), "info")
            ),
        ),
    ]
    yield Listing(request, "companies", plan.companies, columns, _("Companies")) if plan.companies else None


def imported(request: HttpRequest, adoption: Adoption, entries_url: str) -> Iterator[Block | None]:
    auction = queries.delivery_of(adoption)
    yield _next_steps(auction)
    for month, rows in queries.comparisons(adoption).items():
        yield from _shadow_run(request, month, rows, entries_url)
    yield awards_listing(request, auction)


def awards_listing(request: HttpRequest, auction: Auction) -> Listing:
    used, has_allowance = deliveries.opening_sums(auction), auction.rule_set.allowance is not None
    columns = [
        Column(_("Unit"), lambda row: Link(row.unit.code, reverse("admin:register_unit_change", args=[row.unit_id]))),
        Column(_("Company"), "unit.company.name"),
        Column(_("Award"), lambda row: megawatts(row.mw)),
        Column(_("Price per MW and hour"), lambda row: euros(row.price)),
        Column(_("Allowance used"), lambda row: _mwh(used.get(row.unit_id, ZERO) if has_allowance else None)),
    ]
    rows = list(auction.awards.select_related("unit__company").order_by("unit__code"))
    return Listing(request, "awards", rows, columns, _("As the portal took over"))


def _next_steps(auction: Auction) -> Note:
    sentence = Text(
        "The portal settles “{name}” from {day}. Earlier months are never invoiced here.",
        name=auction.name,
        day=max(auction.settled_from or auction.first_day, auction.first_day),
    )
    steps = [Action(_("Check the data loaded"), reverse("series:coverage"))]
    if billing_settings() is None:
        steps.append(
            Action(_("Enter the operator's tax and bank data"), reverse("admin:invoices_billingsettings_edit"))
        )
    return Note(sentence, "good", actions=steps)


def _shadow_run(request: HttpRequest, month: date, rows: list[Comparison], entries_url: str) -> Iterator[Block]:
    compared = [row.difference for row in rows if row.difference is not None]
    sentence = Text(
        "Of {count} units, {same} agree with the old system to the cent and {differ} differ, by {euros} € in all. "
        "{held} could not be settled, and {unknown} have no old figure.",
        count=len(rows),
        same=compared.count(ZERO),
        differ=len(compared) - compared.count(ZERO),
        euros=sum(map(abs, compared), Decimal("0.00")),
        held=sum(row.result.total is None for row in rows),
        unknown=sum(row.result.total is not None and row.old_total is None for row in rows),
    )
    title = Text("Shadow run of {month}", month=month_text(month))
    yield Note(sentence, "good" if compared.count(ZERO) == len(rows) else "warning", title)

    def unit(row: Comparison) -> object:
        code = row.result.unit.code
        return code if row.result.total is None else Link(code, f"{entries_url}?result={row.result.pk}")

    columns = [
        Column(_("Unit"), unit),
        Column(_("Charges"), lambda row: euros(sum((one.amount for one in row.result.lines if one.amount < 0), ZERO))),
        Column(_("Net here"), lambda row: euros(row.result.total)),
        Column(_("Old system"), lambda row: euros(row.old_total)),
        Column(_("Difference"), lambda row: euros(row.difference)),
        Column(_("Remarks"), _remarks),
    ]
    yield Listing(request, f"shadow-{month:%Y-%m}", rows, columns, _("By unit; each opens its entries"), per_page=10)


def _remarks(row: Comparison) -> str:
    result = row.result
    remarks = [
        result.held_because,
        result.flagged and Text("Entries that rest on a gap or are otherwise flagged: {count}.", count=result.flagged),
        result.unmet_before_mwh is None and Text("The allowance used before is not known, and is taken as 0."),
    ]
    return " ".join(str(remark) for remark in remarks if remark)
