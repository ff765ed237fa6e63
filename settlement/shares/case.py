"""Sharing a case's folder. `shares` in its case.json weighs each UF, or each supply point of an aggregated one."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from market.foundation.errors import Problem, Refused
from market.foundation.json_input import Node
from market.foundation.text import Text
from settlement.metering.series import Kind
from settlement.runs.entries import Entry
from settlement.shares.rules.sharing import Measured, share
from settlement.shares.rules.sites import Site, Stay
from settlement.srad.case.folder import CASE, series_in
from settlement.srad.case.reading import read_deliveries
from settlement.srad.rules.facts import Facts, Member
from settlement.srad.series import readings_of

_MOST_MW = 10_000


def by_site(folder: Path, case: Node, entries: Sequence[Entry]) -> dict[str, dict[str, Decimal]]:
    """Each site's amounts by concept. Refuses weights that leave a UF out, or name what the case lacks."""
    deliveries = read_deliveries(case)
    weights = _weights(case, [member for facts in deliveries for member in facts.members])
    series = series_in(folder, deliveries)
    readings, meters = readings_of(series), {name: own for (kind, name), own in series.items() if kind is Kind.METER}
    measured = [Measured(facts, list(_stays(facts, weights)), readings, meters) for facts in deliveries]
    found: dict[str, dict[str, Decimal]] = {}
    for site, own in share(entries, measured, nobody=deliveries[0].unit).items():
        amounts = found.setdefault(site.name, {})
        amounts |= {concept: amounts.get(concept, 0) + amount for concept, amount in own.amounts.items()}
    return found


def _weights(case: Node, members: list[Member]) -> dict[str, Decimal]:
    names = list(dict.fromkeys(member.name for member in members))
    if not case.has("shares") and len(names) < 2:
        return dict.fromkeys(names, Decimal(1))
    if not case.has("shares") or not isinstance(case.get("shares").value, dict):
        raise _refusal(
            [Text("To share by site, give “shares”: a weight in MW for each of {names}.", names=", ".join(names))]
        )
    stated = case.get("shares")
    weights = {name: stated.get(name).number(0, _MOST_MW) for name in stated.value}
    known = {*names, *(supply.id for member in members for supply in member.supplies)}
    faults = [
        Text("“shares” names {name}, which is not in the case.", name=name) for name in weights if name not in known
    ]
    for member in members:
        if member.name not in weights and not (member.supplies and all(s.id in weights for s in member.supplies)):
            faults.append(
                Text("“shares” lacks a weight for {name}, or for each of its supply points.", name=member.name)
            )
    if not faults and not any(weights.values()):
        faults.append(Text("The weights in “shares” are all 0."))
    if faults:
        raise _refusal(faults)
    return weights


def _refusal(faults: list[Text]) -> Refused:
    return Refused(*(Problem(fault, file=CASE) for fault in faults))


def _stays(facts: Facts, weights: dict[str, Decimal]) -> Iterator[Stay]:
    for start, end, standing in facts.stretches(facts.start, facts.end):
        for member in standing.members:
            if member.name in weights:
                site, tolls = Site(member.name, tuple(s.id for s in member.supplies)), {s.toll for s in member.supplies}
                yield Stay(site, start, end, member.name, weights[member.name], tolls.pop() if len(tolls) == 1 else "")
            else:
                for supply in member.supplies:
                    yield Stay(Site(supply.id, (supply.id,)), start, end, member.name, weights[supply.id], supply.toll)
