"""Asking for a second person's approval, answering, and switching four eyes on or off."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Model

from market.approvals import acts, queries
from market.approvals.acts import Act, NeedsSecondPerson
from market.approvals.effects import Effect, Line, total
from market.approvals.models import Approval, Setting
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import NotAllowed, Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.participants.models import User

State = Approval.State


class _Read(NamedTuple):
    """What an act works out before the lock."""

    priced: list[Line] | None
    for_effect: dict[str, Any]


def do_or_ask(act: Callable[..., Any], *, actor: Actor, **arguments: Any) -> Any:
    """The operation's result or, where it needs a second person, the `Approval` that waits for one."""
    try:
        return act(actor=actor, **arguments)
    except NeedsSecondPerson as needed:
        return ask(actor=actor, needed=needed)


def ask(*, actor: Actor, needed: NeedsSecondPerson) -> Approval:
    """Stores the act with what it would do now, and tells those who may approve it.

    Refuses whatever the act itself would refuse, an act that is already waiting, and a caller that is no person.
    """
    act = needed.act
    require(actor, act.permission)
    if actor.user_id is None:
        raise Refused(*needed.problems)
    return _file(actor, needed, _read(act, needed.arguments))


@operation
def _file(actor: Actor, needed: NeedsSecondPerson, read: _Read) -> Approval:
    act, shown = needed.act, _rehearse(actor, needed.act, needed.arguments, read)
    for twin in Approval.objects.select_for_update().filter(act=act.name, state=State.WAITING):
        if twin.arguments == needed.arguments and twin.shown == shown:
            raise Refused(Text("{who} has already asked for this. It awaits a second person.", who=twin.asked_by))
        if twin.arguments == needed.arguments:
            _close(actor, twin, State.STALE, Text("It was asked for again, on newer figures."))
    approval = Approval.objects.create(
        act=act.name,
        title=act.title,
        permission=act.permission,
        arguments=needed.arguments,
        shown=shown,
        asked_by_id=actor.user_id or 0,
    )
    audit.record(actor, "approval.ask", approval, after={"act": act.name, "euros": shown["euros"]})
    others = [user for user in notices.people(None, act.permission) if user.pk != actor.user_id]
    notices.tell(others, Text("{who} asks you to approve: {act}", who=actor.name, act=act.title), path=approval.path)
    return approval


def approve(*, actor: Actor, approval: Approval) -> bool:
    """Does the act in the name of whoever asked, if it still does exactly what was shown.

    If it would do anything else, or can no longer be done, nothing is done: the request is closed as out of date
    and the result is False. Refuses the person who asked, and a request that is not waiting.
    """
    _require_second(actor, approval)
    return _approve(actor, approval, _read(acts.act(approval.act), approval.arguments))


@operation
def _approve(actor: Actor, approval: Approval, read: _Read) -> bool:
    _hold(approval)
    try:
        _perform(User.objects.get(pk=approval.asked_by_id).as_actor("admin"), approval, read)
    except NotAllowed:
        _close(actor, approval, State.STALE, Text("The person who asked for it may no longer do it."))
    except Refused as refusal:
        _close(actor, approval, State.STALE, Text("{problems}", problems=refusal))
    else:
        _close(actor, approval, State.DONE)
    return approval.state == State.DONE


@operation
def refuse(*, actor: Actor, approval: Approval, reason: str) -> None:
    """Closes the request with nothing done.

    Refuses the person who asked, an empty reason, and a request that is not waiting.
    """
    _require_second(actor, approval)
    _hold(approval)
    _close(actor, approval, State.REFUSED, verbatim(required_reason(reason)))


@operation
def withdraw(*, actor: Actor, approval: Approval) -> None:
    """Takes a request back. Refuses anyone but the person who asked, and a request that is not waiting."""
    if actor.user_id != approval.asked_by_id:
        raise NotAllowed
    _hold(approval)
    _close(actor, approval, State.WITHDRAWN)


def _switched_off(do: Callable[[], object], *, reason: str = "", **_: object) -> Effect:
    do()
    return Effect(Text("From now on one person alone can do each of these acts. Reason: {reason}", reason=reason))


@operation
@acts.four_eyes(
    "four_eyes.off", Text("Switching four eyes off"), Permission.OPERATE, _switched_off, lambda on, **_: not on
)
def switch(*, actor: Actor, on: bool, reason: str = "") -> None:
    """Turns four eyes on or off, and tells the staff.

    Refuses if they already are. Turning them off takes a reason, and a second person.
    """
    require(actor, Permission.OPERATE)
    if on == queries.is_on():
        raise Refused(Text("Four eyes are already on.") if on else Text("Four eyes are already off."))
    reason = reason.strip() if on else required_reason(reason)
    audit.record(actor, "four_eyes.switch", Setting.objects.create(on=on), after={"on": on, "reason": reason})
    said = Text("Four eyes have been switched on") if on else Text("Four eyes have been switched off")
    staff = User.objects.filter(company=None, customer=None, is_active=True)
    notices.tell(staff, said, verbatim(reason) if reason else None, path="/admin/approvals/approval/")


class _Undo(Exception):
    """Rolls a rehearsal back."""


def _read(act: Act, stored: Any) -> _Read:
    arguments = acts.unpacked(stored) if act.euros or act.ahead else {}
    priced = list(act.euros(**arguments)) if act.euros else None
    return _Read(priced, {"ahead": act.ahead(**arguments)} if act.ahead else {})


def _run(actor: Actor, act: Act, stored: Any, read: _Read) -> dict[str, Any]:
    require(actor, act.permission)
    arguments = acts.unpacked(stored)
    do = partial(act.operation, actor=replace(actor, seconded=True), **arguments)
    effect = act.effect(do, **arguments, **read.for_effect)
    if read.priced is not None:
        effect = Effect(effect.summary, [*read.priced, *effect.lines], total(read.priced))
    return effect.as_json()


def _rehearse(actor: Actor, act: Act, stored: Any, read: _Read) -> dict[str, Any]:
    shown: dict[str, Any] = {}

    @operation
    def run_and_undo() -> None:
        shown.update(_run(actor, act, stored, read))
        raise _Undo

    with suppress(_Undo):
        run_and_undo()
    return shown


@operation
def _perform(asker: Actor, approval: Approval, read: _Read) -> None:
    if _run(asker, acts.act(approval.act), approval.arguments, read) != approval.shown:
        raise Refused(Text("Things have changed since it was asked for, and it would no longer do what was shown."))


def _hold(approval: Approval) -> None:
    audit.lock(approval)
    if not approval.is_waiting:
        raise Refused(Text("This request is no longer waiting for approval."))


def _require_second(actor: Actor, approval: Approval) -> None:
    if actor.user_id == approval.asked_by_id:
        raise Refused(Text("You asked for this, so someone else must decide on it."))
    if not queries.may_decide(actor, approval):
        raise NotAllowed


def _close(actor: Actor, approval: Approval, state: State, reason: Text | None = None) -> None:
    values: dict[str, Any] = {
        "state": state,
        "reason": reason,
        "decided_by": actor.name[:254],
        "decided_at": clock.now(),
    }
    audit.update(actor, f"approval.{state}", approval, **values)
    if actor.user_id != approval.asked_by_id:
        said = Text("{act}: {outcome}", act=approval.title, outcome=state.label)
        notices.tell([approval.asked_by], said, reason, path=approval.path)


def lapse(actor: Actor, row: Model) -> None:
    """Closes the requests that name `row`, inside an operation that has left them nothing to do.

    One that is being approved at this moment is left to find that out by itself.
    """
    for approval in queries.waiting_on(row, among=Approval.objects.select_for_update(skip_locked=True)):
        _close(actor, approval, State.STALE, Text("{who} has since decided otherwise on it.", who=actor.name))
