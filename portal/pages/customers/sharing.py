"""A statement's shares: checking them, issuing them, and sending them out."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.customers import operations as terms
from market.customers import queries as customers
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.models import Job
from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.customers import parts
from portal.web.blocks import Action, Answer, Block, Note
from portal.web.downloads import download
from portal.web.forms import MonthField
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen, step_screen
from portal.web.values import Link, euros, sentence
from settlement.runs.models import Statement
from settlement.shares import operations, pdf, queries
from settlement.shares.models import Sharing


def _title(statement: Statement) -> Text:
    return Text("Shares of {statement}", statement=statement)


def _trail(statement: Statement) -> list[tuple[object, str]]:
    return [*parts.trail(), (_title(statement), parts.url("statement", statement.pk))]


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    statement = get_or_not_found(queries.statements(actor), pk=pk)
    if sharing := queries.shown(statement):
        return _screen(request, actor, sharing, is_newest=True)
    start = Action(_("Work out the shares"), parts.url("work_out", pk), primary=True)
    answer = Answer(_("This statement has not been shared among your customers yet."), actions=[start])
    return screen(request, _title(statement), [answer, parts.method()], lead=statement.run.stage, trail=parts.trail())


@page(Permission.VIEW)
def version(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    sharing = get_or_not_found(queries.sharings(actor), pk=pk)
    return _screen(request, actor, sharing, is_newest=sharing == queries.shown(sharing.statement))


def _screen(request: HttpRequest, actor: Actor, sharing: Sharing, is_newest: bool) -> HttpResponseBase:
    statement = sharing.statement
    again = Action(_("Work them out again"), parts.url("work_out", statement.pk))
    stale = is_newest and queries.is_stale(queries.newest(statement) or sharing)
    changed = _("Terms, pooling or meter curves have changed since these shares were worked out.")
    issues = queries.sharings(actor).filter(unit=sharing.unit_id, month=sharing.month, issued_at__isnull=False)
    heads = [
        Column(_("Settlement"), lambda row: Link(row.stage, parts.url("version", row.pk))),
        Column(_("Date of issue"), "issued_at"),
        Column(_("Who"), "issued_by"),
    ]
    blocks: list[Block | None] = [
        _answer(sharing, [] if stale and not sharing.issued_at else _next_steps(actor, sharing)),
        Note(changed, "warning", actions=[again]) if stale else None,
        _table(request, sharing),
        Listing(request, "issues", issues, heads, _("Issued for this month")) if issues.exists() else None,
        parts.method(),
    ]
    frame: dict[str, Any] = {"lead": sharing.stage, "badge": parts.state(sharing), "trail": parts.trail()}
    return screen(request, _title(statement), blocks, **frame)


def _answer(sharing: Sharing, actions: list[Action]) -> Answer:
    rows = list(sharing.shares.values_list("customer", "net", "fee", "difference"))
    theirs = sum((net for customer, net, _fee, _difference in rows if customer), Decimal(0))
    total, fees = sum(net + fee for _customer, net, fee, _difference in rows), sum(row[2] for row in rows)
    said = sentence(
        _("Of {total}, your customers get {theirs} and your fees are {fees}."),
        total=euros(total),
        theirs=euros(theirs),
        fees=euros(fees),
    )
    own, moved = total - theirs - fees, sum(row[3] for row in rows if row[0])
    details = [
        sentence(_("The other {amount} is of sites with no customer."), amount=euros(own)) if own else "",
        sentence(_("The difference from what you issued before is {amount}."), amount=euros(moved))
        if sharing.previous_id
        else "",
        _("Charges are pooled: every site bears them by its weight.")
        if sharing.pooled
        else _("Charges go to the sites that caused them."),
        "" if sharing.issued_at else queries.why_not_issued(sharing),
    ]
    return Answer(said, details, actions=actions)


def _next_steps(actor: Actor, sharing: Sharing) -> list[Action]:
    decides = actor.can(Permission.FINANCE)
    if not sharing.issued_at:
        ready = decides and queries.why_not_issued(sharing) is None
        return [Action(_("Issue the shares"), parts.url("issue", sharing.pk), primary=True)] if ready else []
    label = _("Make the PDFs") if pdf.lacking(sharing) else _("Download the PDFs")
    return [
        Action(label, parts.url("papers", sharing.pk), primary=True),
        *([Action(_("Email the PDFs"), parts.url("email", sharing.pk))] if decides else []),
        Action(_("Payouts"), parts.url("payouts")),
    ]


def _table(request: HttpRequest, sharing: Sharing) -> Listing:
    amounts = {"pay": _("Pay"), "charges": _("Charges"), "fee": _("Your fee"), "net": _("Net for the customer")}
    amounts |= {"difference": _("Difference")} if sharing.previous_id else {}
    rows = sharing.shares.defer("sites")
    columns = [
        Column(_("Customer"), lambda row: parts.customer_link(row.customer_id, row.name, sharing.month), "name"),
        *(Column(label, partial(_amount, key), key) for key, label in amounts.items()),
        Column(_("Rests on"), lambda row: pdf.evidence_words(row.evidence)),
        *([Column(_("Emailed"), "emailed_at", "emailed_at")] if rows.exclude(emailed_at=None).exists() else []),
        Column(_("Statement"), lambda row: row.customer_id and Link("PDF", parts.url("paper", row.pk)), sorts=False),
    ]
    sums = [euros(sum(column)) for column in zip(*rows.values_list(*amounts), strict=True)]
    totals = [_("Total"), *sums, *[""] * (len(columns) - len(sums) - 1)]
    return Listing(
        request,
        "shares",
        rows,
        columns,
        _("Each customer's share"),
        search=["name", "nif"],
        totals=totals,
        per_page=20,
        always_exported=True,
    )


def _amount(key: str, row: object) -> object:
    return euros(getattr(row, key))


def _job_screen(
    request: HttpRequest, title: str, start: Callable[[], Job], statement: Statement, **options: Any
) -> HttpResponseBase:
    """A confirmation that leads to the job's progress."""
    return form_screen(
        request, title, bound(request), lambda data: start(), button=title, trail=_trail(statement), **options
    )


@page(Permission.VIEW)
def work_out(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    statement = get_or_not_found(queries.statements(actor), pk=pk)
    start = partial(operations.work_out, actor=actor, statement=statement)
    lead = _("This makes a draft with today's terms and meter curves. What you have issued stays as it is.")
    return _job_screen(
        request, _("Work out the shares"), start, statement, lead=lead, cancel=parts.url("statement", pk)
    )


@page(Permission.FINANCE)
def issue(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    sharing = get_or_not_found(queries.sharings(actor), pk=pk)
    return step_screen(
        request,
        _("Issue the shares"),
        partial(operations.issue, actor=actor, sharing=sharing),
        trail=_trail(sharing.statement),
        lead=_("Issued shares never change. A later issue carries the difference."),
        blocks=[_answer(sharing, [])],
        done=_("The shares are issued."),
    )


@page(Permission.VIEW)
def papers(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    """The zip, or the way to it while PDFs are lacking."""
    sharing = get_or_not_found(queries.sharings(actor), pk=pk)
    if sharing.issued_at and not pdf.lacking(sharing):
        return download(f"{sharing.unit.code}-{sharing.month:%Y-%m}-{pk}.zip", pdf.zipped(sharing))
    start = partial(operations.make_papers, actor=actor, sharing=sharing)
    lead = _("One for each customer, in Spanish. You can then download them all as a zip.")
    return _job_screen(
        request, _("Make the PDFs"), start, sharing.statement, lead=lead, cancel=parts.url("version", pk)
    )


@page(Permission.FINANCE)
def email(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    sharing = get_or_not_found(queries.sharings(actor), pk=pk)
    if not settings.SMTP_CONFIGURED and request.method == "GET":
        instead = Action(_("Download the PDFs"), parts.url("papers", pk), primary=True)
        note = Note(operations.NO_MAIL_SERVER, "warning", actions=[instead])
        return screen(request, _("Email the PDFs"), [note], trail=_trail(sharing.statement))
    unreachable = ", ".join(sharing.shares.filter(customer__email="").values_list("name", flat=True)[:20])
    return _job_screen(
        request,
        _("Email the PDFs"),
        partial(operations.email, actor=actor, sharing=sharing),
        sharing.statement,
        lead=_("Each customer gets its own statement, once."),
        blocks=[Note(unreachable, "warning", _("These have no email address")) if unreachable else None],
        cancel=parts.url("version", pk),
    )


@page(Permission.VIEW)
def paper(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    share = get_or_not_found(queries.shares(actor), pk=pk, customer__isnull=False)
    return download(pdf.name(share), pdf.statement(share))


class PoolingForm(forms.Form):
    method = forms.ChoiceField(
        label=gettext_lazy("Who bears the charges"),
        widget=forms.RadioSelect,
        choices=[
            ("attributed", gettext_lazy("Charges go to the sites that caused them.")),
            ("pooled", gettext_lazy("Charges are pooled: every site bears them by its weight.")),
        ],
    )
    from_month = MonthField(label=gettext_lazy("From the month of"))


@page(Permission.FINANCE)
def pooling(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = clock.today().replace(day=1)
    present = "pooled" if customers.is_pooled(actor.own_company_id, month) else "attributed"
    return step_screen(
        request,
        _("Attribute or pool charges"),
        lambda method, from_month: terms.choose_pooling(actor=actor, from_month=from_month, pooled=method == "pooled"),
        bound(request, PoolingForm, initial={"method": present, "from_month": month}),
        trail=parts.trail(),
        button=_("Save"),
        lead=_("Either way you see who caused them. What you have issued stays as it is."),
        done=_("Your choice is saved."),
    )
