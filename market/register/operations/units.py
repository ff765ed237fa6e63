"""Units of any service, and the supplies that they hold."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal

from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.participants.models import Company
from market.participants.queries import require_not_suspended
from market.register import queries, supplies
from market.register.models import PhysicalUnit, Unit


def require_either(actor: Actor, company_id: int) -> None:
    """The company's traders, or the operator."""
    require(actor, Permission.OPERATE if actor.is_staff else Permission.TRADE, company_id)


@operation
def create_unit(
    *,
    actor: Actor,
    company: Company,
    service: Service,
    code: str = "",
    letter: str = "R",
    physical_units: Mapping[str, str] | None = None,
) -> Unit:
    """Creates a draft unit. With no `code` it takes the next of the company's code, `letter` and two digits (REG-4).

    `physical_units` gives the kind of each UF by its name. Refuses a company that is not admitted or is suspended, and
    a code that is in use or longer than 16 characters.
    """
    require_either(actor, company.pk)
    audit.lock(company)
    if company.state != Company.State.ADMITTED:
        raise Refused(Text("Only an admitted company can have units."))
    require_not_suspended(company.pk)
    code = code.strip().upper() or queries.next_code(company, letter)
    if len(code) > 16 or Unit.objects.filter(code=code).exists():
        raise Refused(Text("The code {code} is in use, or is longer than 16 characters.", code=code), field="code")
    unit = Unit.objects.create(company=company, service=service, code=code)
    PhysicalUnit.objects.bulk_create(
        PhysicalUnit(unit=unit, name=name, kind=kind) for name, kind in (physical_units or {}).items()
    )
    audit.record(actor, "unit.create", unit, company_id=company.pk, after={"service": service, "code": code})
    return unit


@operation
def claim_supplies(
    *, actor: Actor, physical_unit: PhysicalUnit, cups: Iterable[str], toll: str = "", since: datetime | None = None
) -> None:
    """Gives supply points to a UF of a service other than SRAD, from `since` or now (REG-2, REG-8).

    Refuses a malformed CUPS, and one that another unit holds then or later.
    """
    unit = physical_unit.unit
    require_either(actor, unit.company_id)
    codes = sorted({identifiers.cups(code) for code in cups})
    supplies.hold(unit, codes, since or clock.now(), physical_unit.pk, toll)
    audit.record(actor, "unit.claim_supplies", unit, company_id=unit.company_id, after={"cups": codes})


@operation
def set_state(*, actor: Actor, unit: Unit, state: str, qualified_mw: Decimal | None = None) -> None:
    """Sets the state of a unit whose service runs its own review. Refusing or withdrawing it frees its supplies.

    Refuses an SRAD unit, and a company that tries to take one of the operator's decisions.
    """
    if state in (Unit.State.DRAFT, Unit.State.SUBMITTED, Unit.State.WITHDRAWN):
        require_either(actor, unit.company_id)
    else:
        require(actor, Permission.OPERATE)
    if unit.service == Service.SRAD:
        raise Refused(Text("An SRAD unit changes its status through its own review."))
    audit.lock(unit)
    values: dict[str, object] = {"state": state}
    if state == Unit.State.QUALIFIED:
        values |= {"qualified_mw": qualified_mw, "qualified_at": unit.qualified_at or clock.now()}
    if state in (Unit.State.REFUSED, Unit.State.WITHDRAWN):
        supplies.release_all(unit, clock.now())
    audit.update(actor, f"unit.{state}", unit, company_id=unit.company_id, **values)
