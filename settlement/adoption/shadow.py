"""A month of the old system, settled by the portal's own settler. It makes no run and no statement."""

from datetime import date
from decimal import Decimal

from market.delivery import queries as deliveries
from market.foundation import audit, jobs
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from settlement.adoption import queries
from settlement.adoption.models import Adoption, ShadowResult
from settlement.runs import engine
from settlement.runs.entries import Entry
from settlement.runs.settlers import settler_of

MOST_GAPS = 5


def run(adoption: Adoption, month: date, progress: jobs.Progress) -> None:
    auction, settler = queries.delivery_of(adoption), settler_of(Service.SRAD)
    units = [award.unit for award in auction.awards.select_related("unit")]
    with deliveries.before_adoption():
        pinned = settler.pin_all(units, month, clock.now())
    known, results = _unmet_before(adoption, month), []
    for done, (unit, inputs) in enumerate(pinned.items()):
        progress(done, len(pinned))
        if isinstance(inputs, Refused):
            results.append(
                ShadowResult(adoption=adoption, unit=unit, month=month, inputs={}, held_because=_why(inputs))
            )
            continue
        result = ShadowResult(adoption=adoption, unit=unit, month=month, inputs=engine.as_stored(inputs))
        starts_clean = month <= auction.first_day or auction.rule_set.allowance is None
        result.unmet_before_mwh = Decimal(0) if starts_clean else known.get(unit.pk)
        if result.unmet_before_mwh:
            result.inputs["case"]["unmet_before_mwh"] = plain(result.unmet_before_mwh)
        results.append(_settled(result, auction.pk))
    _replace(adoption, month, results)


def entries(result: ShadowResult) -> list[Entry]:
    """Worked out again from the inputs that it pinned. Refuses if it could not be settled."""
    return list(settler_of(Service.SRAD).compute(result.unit, result.month, result.inputs).entries)


def _unmet_before(adoption: Adoption, month: date) -> dict[int, Decimal]:
    """By unit: the old system's own figure, or else the end of the month before, if its shadow run knew its start."""
    earlier = adoption.shadow_results.filter(month=add_months(month, -1)).exclude(unmet_before_mwh=None)
    stated = adoption.old_settlements.filter(month=month)
    pairs = [*earlier.values_list("unit", "unmet_after_mwh"), *stated.values_list("unit", "unmet_before_mwh")]
    return {unit_id: mwh for unit_id, mwh in pairs if mwh is not None}


def _settled(result: ShadowResult, auction_id: int) -> ShadowResult:
    settler = settler_of(Service.SRAD)
    try:
        sums = engine.summed(settler, settler.compute(result.unit, result.month, result.inputs))
    except Refused as refusal:
        result.held_because = _why(refusal)
    else:
        result.summary, result.total, result.flagged = sums["summary"], sums["total"], sums["flagged"]
        note = sums["notes"].get(str(auction_id))
        result.unmet_after_mwh = note and Decimal(note["unmet_mwh"])
    return result


def _why(refusal: Refused) -> Text:
    return Text("{problems}", problems=Refused(*refusal.problems[:MOST_GAPS]))


@operation
def _replace(adoption: Adoption, month: date, results: list[ShadowResult]) -> None:
    audit.lock(adoption)
    queries.delivery_of(adoption)  # it may have been undone meanwhile
    adoption.shadow_results.filter(month=month).delete()
    ShadowResult.objects.bulk_create(results)
