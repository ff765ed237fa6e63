"""ACT-6: an order is withdrawn before its start, ended early, or voided afterwards."""

from collections.abc import Collection

from market.activations import orders
from market.activations.models import Activation, OrderChange
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants import notices

Kind = OrderChange.Kind


@operation
def call_off(*, actor: Actor, activations: Collection[Activation], reason: str) -> None:
    """Stops these activations, and sends set point 0 at once. Refuses an empty reason, and all if one is over.

    Before its start an activation is withdrawn: nothing is settled or published, and the unit keeps its turn. After it,
    it ends early, and only the time active is settled. The clock decides, so that no start makes it miss.
    """
    require(actor, Permission.DISPATCH)
    for one in _locked(activations):
        if not one.is_live:
            raise Refused(Text("The activation of {unit} is over already.", unit=one.unit))
        _stop(actor, one, required_reason(reason))


def set_voided(actor: Actor, activations: Collection[Activation], voided: bool, reason: str) -> None:
    """Inside `settlement.srad.voiding`'s operations, which price it for the second person."""
    require(actor, Permission.OPERATE)
    for one in _locked(activations):
        if one.withdrawn or clock.now() < one.end:
            raise Refused(Text("Only an activation that has ended can be voided: {activation}.", activation=one))
        if one.voided == voided:
            raise Refused(Text("This cannot be done at present. Someone may have done it already."))
        _record(actor, one, Kind.VOID if voided else Kind.RESTORE, required_reason(reason), voided=voided)
        said = (
            Text("The activation {activation} was given in error, and nothing is charged for it", activation=one)
            if voided
            else Text("The activation {activation} counts again", activation=one)
        )
        body = Text("Reason: {reason}", reason=reason.strip())
        notices.tell_company(one.unit.company_id, said, body, path=f"/activations/{one.pk}/")


def _locked(activations: Collection[Activation]) -> list[Activation]:
    if not activations:
        raise Refused(Text("Choose at least one unit."), field="activations")
    rows = sorted(set(activations), key=lambda one: one.pk)
    for one in rows:
        audit.lock(one)
    return rows


def _stop(actor: Actor, activation: Activation, reason: str) -> None:
    end = max(clock.now().replace(microsecond=0), activation.start)
    withdrawn = end == activation.start
    kind = Kind.WITHDRAW if withdrawn else Kind.END_EARLY
    _record(actor, activation, kind, reason, withdrawn=withdrawn, ordered_end=activation.end, end=end)
    orders.release(actor, activation)
    title, key = Text("Tell the distributors"), f"stop-{activation.pk}"
    jobs.enqueue("activations.tell_of_stop", title=title, key=key, activation_id=activation.pk)


def _record(actor: Actor, activation: Activation, kind: str, reason: str, **values: object) -> None:
    before = {name: getattr(activation, name) for name in values}
    vars(activation).update(values)
    activation.save(update_fields=list(values))
    activation.changes.create(kind=kind, reason=reason, made_by=actor.name[:254])
    company_id, after = activation.unit.company_id, values | {"reason": reason}
    audit.record(actor, f"activation.{kind}", activation, company_id=company_id, before=before, after=after)
