"""What a provider is shown before it sends an outage."""

from dataclasses import dataclass, replace
from decimal import Decimal

from django.db.models import Sum

from market.foundation.access import Actor, Permission, require
from market.foundation.checks import refuse
from market.foundation.numbers import cents, plain
from market.foundation.text import Text
from market.outages import checks, power, queries, regimes, rules
from market.outages.models import Plan, Unavailability
from market.outages.rules import Terms
from market.register.models import PhysicalUnit
from market.register.queries import listed


@dataclass(frozen=True)
class Preview:
    cost: regimes.Cost | None
    caps: list[queries.CapUse]
    warning: Text | None = None
    terms: Terms | None = None  # with the UF's maximum power


def of_plan(actor: Actor, uf: PhysicalUnit, terms: Terms, old: Plan | None = None) -> Preview:
    """Refuses exactly what sending it would."""
    require(actor, Permission.TRADE, uf.unit.company_id)
    refuse(checks.plan_problems(uf, terms, old))
    return weigh(uf, terms, old, actor)


def of_unavailability(actor: Actor, uf: PhysicalUnit, terms: Terms, old: Unavailability | None = None) -> Preview:
    require(actor, Permission.TRADE, uf.unit.company_id)
    refuse(checks.unavailability_problems(uf, terms, old))
    return weigh(uf, terms, old, actor)


def weigh(
    uf: PhysicalUnit, terms: Terms, old: Plan | Unavailability | None = None, shown_to: Actor | None = None
) -> Preview:
    """The cost of these terms, and the caps with them in place of `old`."""
    draft = draft_of(uf, terms)
    caps = queries.cap_use(uf.unit, [draft], without=[old])
    return Preview(cost(uf, terms, shown_to), caps, doubt(uf, terms.mw), power.with_maximum(uf, terms, old))


def cost(uf: PhysicalUnit, terms: Terms, shown_to: Actor | None = None) -> regimes.Cost | None:
    """Of the time in which the UF is in its UP (OUT-3). Only the bidder is shown what rests on its offer."""
    parts = queries.in_the_up(draft_of(uf, terms))
    if not parts:
        return regimes.Cost(cents(0), [Text("{uf} is not part of the UP at that time, so it costs nothing.", uf=uf)])
    return regimes.cost(replace(parts[0], end=parts[-1].end, shown_to=shown_to))


def doubt(uf: PhysicalUnit, mw: Decimal) -> Text | None:
    """Catches kW typed as MW. It only warns, since the register may lag behind the site's contract."""
    sites = power.sites_of(uf, listed(uf.unit))
    by_period = sites.aggregate(*(Sum(f"p{period}") for period in range(1, 7)))
    contracted = max(Decimal(kw or 0) for kw in by_period.values()) / 1000
    if not contracted or mw <= contracted:
        return None
    return Text(
        "{mw} MW is more than the {contracted} MW contracted for {name}. Check that the figure is in MW.",
        mw=Decimal(plain(mw)),
        contracted=Decimal(plain(contracted)),
        name=uf.name,
    )


def draft_of(uf: PhysicalUnit, terms: Terms) -> regimes.Draft:
    planned = terms.reason in (*rules.PLAN_REASONS, rules.MAINTENANCE)
    return regimes.Draft(uf, terms.start, terms.end, terms.mw, planned)
