"""A distributor's request for a reduction, and the operator's answer (P.O. 15.2 §5.2.1)."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Any

from market.foundation import audit
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import GridRequest, Order, Provider
from market.interruptibility.operations.guards import allow, required_text
from market.interruptibility.operations.orders import give_order, span_of
from market.interruptibility.rules import orders as rules
from market.interruptibility.rules.calls import MOST_MW
from market.participants import notices


@operation
def ask(*, actor: Actor, option: str, start: datetime, minutes: int, mw: Decimal, reason: str) -> GridRequest:
    """Files a distributor's request for a reduction, and tells the dispatchers.

    Refuses a start outside an awarded season, too little notice, a faulty option, length or power, and an empty reason.
    """
    allow(actor, Permission.DISTRIBUTE)
    terms, span = queries.season_on(start).terms, span_of(start, minutes)
    refuse(rules.shape_problems(terms, option, span, clock.now(), rules.ASK_AHEAD))
    if not 0 < mw <= MOST_MW:
        raise Refused(Text("Give the MW needed: above 0, and at most {most}.", most=MOST_MW), field="mw")
    request = GridRequest.objects.create(
        distributor_id=actor.own_company_id,
        option=option,
        start=span[0],
        minutes=minutes,
        mw=mw,
        reason=required_text(reason, "reason"),
        answer_by=span[0] - terms.notices[option] - rules.ANSWER_AHEAD,
    )
    audit.record(actor, "grid_request.ask", request, company_id=request.distributor_id)
    subject = Text(
        "{company} asks for a reduction. Answer by {time}", company=request.distributor, time=request.answer_by
    )
    path = f"/admin/interruptibility/gridrequest/{request.pk}/change/"
    notices.tell_operator(subject, verbatim(request.reason), who=Permission.DISPATCH, path=path)
    return request


def on_its_grid(request: GridRequest) -> list[Provider]:
    standing = queries.callable_mw(queries.season_on(request.start))
    return [provider for provider in standing if provider.distributor_id == request.distributor_id]


@operation
def approve(*, actor: Actor, request: GridRequest, option: str, providers: Collection[Provider]) -> Order:
    """Gives the order that was asked for, with the option and the supplies that the operator chose.

    Refuses a request that is answered or overdue, a supply on another grid, and whatever `give_order` refuses.
    """
    _hold(actor, request)
    if clock.now() > request.answer_by:
        message = Text("The answer was due by {time}. Refuse, and give an order if need be.", time=request.answer_by)
        raise Refused(message)
    if not providers or not set(providers) <= set(on_its_grid(request)):
        raise Refused(Text("Choose supplies on this distributor's grid."), field="providers")
    order = give_order(
        actor=actor,
        option=option,
        start=request.start,
        minutes=request.minutes,
        criterion=Order.Criterion.TECHNICAL,
        reason=request.reason,
        providers=providers,
    )
    answer = "; ".join(f"{provider.site} ({provider.cups})" for provider in providers)
    subject = Text("Reduction approved for {start}, with option {option}", start=request.start, option=option)
    _answer(actor, request, subject, state=GridRequest.State.APPROVED, answer=answer, order=order)
    return order


@operation
def refuse_request(*, actor: Actor, request: GridRequest, reason: str) -> None:
    """Turns a request down, and tells the distributor why. Refuses an empty reason, and one already answered."""
    _hold(actor, request)
    subject = Text("Reduction refused for {start}", start=request.start)
    _answer(actor, request, subject, state=GridRequest.State.REFUSED, answer=required_text(reason, "reason"))


def _hold(actor: Actor, request: GridRequest) -> None:
    allow(actor, Permission.DISPATCH)
    audit.lock(request)
    if request.state != GridRequest.State.WAITING:
        raise Refused(Text("This request has already been answered."))


def _answer(actor: Actor, request: GridRequest, subject: Text, **values: Any) -> None:
    company_id = request.distributor_id
    audit.update(actor, "grid_request.answer", request, company_id=company_id, answered_at=clock.now(), **values)
    path = "/interruptibility/requests/"
    notices.tell_company(company_id, subject, verbatim(request.answer), who=Permission.DISTRIBUTE, path=path)
