"""Orders in error, adjustments, holds and pauses, and a second person's approval of them."""

from decimal import Decimal
from functools import partial

from market.activations import corrections
from market.activations.models import Activation
from market.approvals import operations as approvals
from market.approvals.acts import NeedsSecondPerson, act
from market.approvals.models import Approval
from market.foundation.access import SYSTEM
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from settlement.runs import queries
from settlement.runs.adjustments.operations import add_adjustment
from settlement.runs.holds import operations as holds
from settlement.runs.models import Hold, Pause, Run
from settlement.runs.rounds import DAILY, Round
from tests.builders.approvals import second_operator
from tests.stateful.books import HELD
from tests.stateful.game import promise, step, way_out


@step(weight=3)
def call_off_an_order(world):
    activation = world.pick(Activation.objects.filter(end__gt=clock.now() + 2 * QUARTER).order_by("pk"))
    clock.move_to(clock.now() + world.pick([0, 1.4]) * QUARTER)
    corrections.call_off(actor=world.operator, activations=[activation], reason="Reserve is back")
    return activation


@step()
def ask_to_void_an_order(world):
    """Four eyes stay off for the other steps, so the request is made as a form would make it."""
    activation = world.pick(Activation.objects.filter(end__lte=clock.now()).order_by("pk"))
    name = "activation.restore" if activation.voided else "activation.void"
    before = world.books.past()
    needed = NeedsSecondPerson(act(name), {"activations": [activation], "reason": "In error"})
    approvals.ask(actor=world.operator, needed=needed)
    assert world.books.moved_since(before) == {}
    return f"{name} {activation}"


@step(weight=2)
def approve_as_second_person(world):
    approval = world.pick(Approval.objects.filter(state=Approval.State.WAITING).order_by("pk"))
    before = world.books.past()
    done = approvals.approve(actor=second_operator(), approval=approval)
    moved = world.books.moved_since(before)
    assert done or moved == {}
    if moved and not any(concept == HELD for _, _, concept in before):  # a held month has no amounts to compare
        assert sum(moved.values()) == approval.effect.euros
    return approval.state


@step(weight=0.7)
def adjust_a_month(world):
    unit, amount = world.provider().unit, Decimal(world.pick(["-1250.55", "80"]))
    terms = {"month": world.pick(world.begun_months()), "reason": "By ruling", "ruling": "R-1"}
    return add_adjustment(actor=world.operator, unit=unit, amount=amount, **terms)


@step(weight=0.4)
def hold_a_unit(world):
    return holds.hold_unit(actor=world.operator, unit=world.provider().unit, month=world.ended_month(), reason="Doubt")


@step(weight=3)
def release_a_unit(world):
    hold = world.pick(Hold.objects.filter(released_at=None).order_by("pk"))
    return holds.release_unit(actor=world.operator, hold=hold, reason="It is sound")


@promise("runs_statement")
def nothing_is_published_for_a_held_unit(world):
    for hold in Hold.objects.filter(released_at=None):
        assert not queries.current().filter(unit=hold.unit_id, month=hold.month, published_at__gt=hold.placed_at)


@step(weight=0.6)
def pause_a_round(world):
    name, month = world.pick(["", Round.FIRST, Round.SECOND, Round.INTERMEDIATE]), world.pick(world.begun_months())
    return holds.pause_month(actor=world.operator, service="srad", month=month, round=name, reason="In dispute")


@step()
def resume_a_round(world):
    pause = world.pick(Pause.objects.filter(resumed_at=None).order_by("pk"))
    holds.resume_month(actor=world.operator, pause=pause)
    return pause


@promise("runs_run", "runs_pause")
def the_scheduler_publishes_nothing_that_is_paused(world):
    for pause in Pause.objects.filter(resumed_at=None):
        of_month = Run.objects.filter(month=pause.month, state=Run.State.PUBLISHED).exclude(round=DAILY)
        if pause.round:
            of_month = of_month.filter(round__in=Round(pause.round).onwards)
            assert not of_month.filter(kind=Run.Kind.CLOSE), "A round that is closed is no longer paused"
        since = of_month.filter(published_at__gt=pause.paused_at).values_list("pk", flat=True)
        by_itself = AuditEntry.objects.filter(action="run.publish", actor=SYSTEM.name)
        assert not by_itself.filter(subject_id__in=map(str, since))


@way_out
def end_requests_and_holds(world):
    for approval in Approval.objects.filter(state=Approval.State.WAITING):
        yield partial(approvals.withdraw, actor=world.operator, approval=approval)
    for hold in Hold.objects.filter(released_at=None):
        yield partial(holds.release_unit, actor=world.operator, hold=hold, reason="It is sound")
    for pause in Pause.objects.filter(resumed_at=None):
        yield partial(holds.resume_month, actor=world.operator, pause=pause)
