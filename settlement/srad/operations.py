from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.srad.models import LossRevision, SignDeclaration
from settlement.srad.rules.losses import PUBLISHED


@operation
def revise_losses(
    *, actor: Actor, toll: str, first_day: date, percents: Sequence[Decimal], source: str
) -> LossRevision:
    """Sets a toll's loss coefficients from a day on. Published months keep theirs until they are re-settled.

    Refuses an unknown toll, a wrong number of periods, a percentage outside 0 to 100, and a source that is blank or too
    long.
    """
    require(actor, Permission.OPERATE)
    if toll not in PUBLISHED:
        raise Refused(Text("“{value}” is not one of: {known}.", value=toll, known=", ".join(PUBLISHED)), field="toll")
    if len(percents) != len(PUBLISHED[toll]):
        raise Refused(Text("Toll {toll} has {count} periods.", toll=toll, count=len(PUBLISHED[toll])), field="percents")
    if not all(0 <= percent <= 100 for percent in percents):
        raise Refused(Text("A loss coefficient lies between 0 and 100 %."), field="percents")
    if not 0 < len(source.strip()) <= 200:
        raise Refused(Text("Name the source, in up to 200 characters."), field="source")
    values = {"toll": toll, "first_day": first_day, "percents": list(map(plain, percents)), "source": source.strip()}
    revision = LossRevision.objects.create(**values)
    audit.record(actor, "losses.revise", revision, after=values)
    return revision


@operation
def declare_sign(*, actor: Actor, unit: Unit, first_month: date, sign: int) -> SignDeclaration:
    """Say which sign the unit's telemetry gives to consumption, from a month on; 0 takes a declaration back.

    The provider is refused for a month that has begun, whose money it could move (DAT-1). The operator is not.
    """
    if not actor.can(Permission.OPERATE):
        require(actor, Permission.TRADE, unit.company_id)
        if first_month.replace(day=1) <= clock.today():
            raise Refused(Text("Only the operator can change a month that has begun (DAT-1)."), field="first_month")
    if sign not in SignDeclaration.Sign.values:
        raise Refused(Text("Choose one of the signs."), field="sign")
    values = {"first_month": first_month.replace(day=1), "sign": sign}
    declaration = SignDeclaration.objects.create(unit=unit, declared_by=actor.name, **values)
    audit.record(actor, "sign.set", declaration, company_id=unit.company_id, after=values)
    return declaration
