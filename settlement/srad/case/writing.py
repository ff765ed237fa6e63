"""`Facts` as `case.json`: the inverse of `reading`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from market.foundation.numbers import plain
from market.foundation.time.local import DAY, iso, local_day
from settlement.srad.rules.facts import Facts, Member, Span, Standing
from settlement.srad.rules.sign import NAMES


def case_json(deliveries: Sequence[Facts]) -> dict[str, Any]:
    first, *others = map(_facts, deliveries)
    return first | {"other_deliveries": others} if others else first


def _facts(facts: Facts) -> dict[str, Any]:
    standings = [(standing.start, _standing(standing)) for standing in facts.standings]
    changes = [
        {"from": iso(start), **{key: value for key, value in now.items() if value != before[key]}}
        for (_, before), (start, now) in pairwise(standings)
    ]
    seldom = {
        "consumption_sign": NAMES.get(facts.consumption_sign),
        "other_activations": _spans(facts.other_activations),
        "ended_early": [{"order": iso(order), "at": iso(end)} for order, end in facts.ended_early],
        "voided": [iso(order) for order in facts.voided],
        "without_corrections": sorted(facts.without),
    }
    return {
        "rules": facts.rules.name,
        "unit": facts.unit,
        "price": f"{facts.price:f}",
        **standings[0][1],
        "changes": changes,
        "delivery": facts.calendar.as_json(),
        "settle": {"from": local_day(facts.start).isoformat(), "to": (local_day(facts.end) - DAY).isoformat()},
        "unmet_before_mwh": plain(facts.unmet_before_mwh),
        "unmet_moved": [{"at": iso(move.at), "mwh": plain(move.mwh)} for move in facts.moves],
        "orders": [iso(order) for order in facts.orders],
        "planned": _spans(facts.planned),
        "unplanned": _spans(facts.unplanned),
        "shed": _spans(facts.shed),
        "losses": [
            {
                "from": revision.first_day.isoformat(),
                "toll": revision.toll,
                "percents": list(map(plain, revision.percents)),
            }
            for revision in facts.losses.revisions
        ],
        **{key: value for key, value in seldom.items() if value},
    }


def _standing(standing: Standing) -> dict[str, Any]:
    return {
        "award_mw": plain(standing.award_mw),
        "toll": standing.toll,
        "registered": standing.registered,
        "physical_units": [_member(member) for member in standing.members],
    }


def _member(member: Member) -> Any:
    points = [{"cups": supply.id, "toll": supply.toll or None} for supply in member.supplies]
    return {"name": member.name, "supply_points": points} if points else member.name


def _spans(spans: Sequence[Span]) -> list[dict[str, str]]:
    return [{"from": iso(start), "to": iso(end)} for start, end in spans]
