from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from settlement.srad.models import LossRevision
from settlement.srad.rules.losses import PUBLISHED


@operation
def revise_losses(
    *, actor: Actor, toll: str, first_day: date, percents: Sequence[Decimal], source: str
) -> LossRevision:
    """Published months keep the coefficients that they pinned, until they are re-settled."""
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
