"""P.O. 7.5 §7.6 and §8: a distributor learns which installations on its grid provide the service or were activated."""

from collections import defaultdict
from datetime import date
from typing import Any

from django.db.models import F, Max, Q, QuerySet

from market.activations.models import Activation, Dispatch, GridName
from market.activations.rules import name_key
from market.delivery.models import Membership
from market.delivery.queries import FOREVER, holdings, memberships
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import iso, local_day, month_span
from market.participants import notices
from market.participants.models import Company


def companies() -> QuerySet[Company]:
    return Company.objects.filter(kind=Company.Kind.DISTRIBUTOR, state=Company.State.ADMITTED)


def owners() -> dict[str, int | None]:
    """Each distributor's name in the UPs, with its company: the operator's word, or else the one of that name."""
    alike = defaultdict(list)
    for pk, name in companies().values_list("pk", "name"):
        alike[name_key(name)].append(pk)
    assigned = dict(GridName.objects.values_list("name", "company"))
    written = Membership.objects.order_by().values_list("installation__distributor", flat=True).distinct()
    found = {name: alike[name_key(name)] for name in written if name}
    return {name: assigned.get(name, pks[0] if len(pks) == 1 else None) for name, pks in found.items()}


def providing(actor: Actor) -> QuerySet[Membership]:
    """The distributor's installations in a UP that holds an award now, or will."""
    now = clock.now()
    units = {held.unit.pk for held in holdings(now, FOREVER)}
    return _on_its_grid(actor, memberships(now, FOREVER).filter(unit__in=units)).order_by("installation__name", "pk")


def activated(actor: Actor, month: date | None = None) -> QuerySet[Any]:
    """Its installations, once for each activation, with `active_from` and `active_until`. The latest first."""
    when = Q(start__lte=F("active_from")) & (Q(end=None) | Q(end__gt=F("active_from")))
    if month:
        start, end = month_span(month)
        when &= Q(active_from__gte=start, active_from__lt=end)
    times = {"active_from": F("unit__activations__start"), "active_until": F("unit__activations__end")}
    when &= Q(active_until__gt=F("active_from"))  # a withdrawn one ends at its start
    called = Membership.objects.annotate(**times).filter(when)
    return _on_its_grid(actor, called).order_by("-active_from", "installation__name", "pk")  # type: ignore[misc]


def last_activated_on(actor: Actor) -> date | None:
    latest = activated(actor).aggregate(start=Max("active_from"))["start"]
    return local_day(latest) if latest else None


def tell(dispatch: Dispatch) -> None:
    first = dispatch.activations.earliest("start")
    end = first.ordered_end or first.end
    said = Text("Installations on your grid are activated from {start} until {end}", start=first.start, end=end)
    _tell(list(dispatch.activations.all()), said, f"dispatch-{dispatch.pk}")


def tell_of_stop(activation: Activation) -> None:
    """ACT-6. The units of an order that are called off together make one notice."""
    start, end = activation.start, activation.end
    if activation.withdrawn:
        said = Text("An activation on your grid from {start} has been withdrawn", start=start)
    else:
        said = Text("An activation on your grid ended early, at {end}", end=end)
    _tell([activation], said, f"dispatch-{activation.dispatch_id}-{iso(end)}")


def _tell(activations: list[Activation], said: Text, key: str) -> None:
    members = memberships(activations[0].start).filter(unit__in=[one.unit_id for one in activations]).order_by()
    names, known = members.values_list("installation__distributor", flat=True).distinct(), owners()
    for company_id in {known.get(name) for name in names}:
        if company_id is not None:
            notices.tell_company(company_id, said, who=Permission.DISTRIBUTE, path="/grid/", key=key)


@operation
def assign_name(*, actor: Actor, name: str, company: Company) -> GridName:
    """Says which distributor a name in the registers means.

    Refuses a company that is not an admitted distributor, and a name that no installation in a UP gives.
    """
    require(actor, Permission.OPERATE)
    if not companies().filter(pk=company.pk).exists():
        raise Refused(Text("{company} is not an admitted distributor.", company=company), field="company")
    if name not in owners():
        raise Refused(Text("No installation in a UP names this distributor."), field="name")
    row, _ = GridName.objects.update_or_create(name=name, defaults={"company": company})
    audit.record(actor, "grid_name.assign", row, after={"company": company})
    return row


@operation
def forget_name(*, actor: Actor, grid_name: GridName) -> None:
    """Undoes `assign_name`, so that the name is matched by its spelling again. Only the operator may."""
    require(actor, Permission.OPERATE)
    audit.record(actor, "grid_name.forget", grid_name, before={"company": grid_name.company})
    grid_name.delete()


def _on_its_grid(actor: Actor, rows: QuerySet[Membership]) -> QuerySet[Membership]:
    require(actor, Permission.DISTRIBUTE)
    names = [name for name, company_id in owners().items() if company_id == actor.own_company_id]
    return rows.filter(installation__distributor__in=names).select_related("installation")
