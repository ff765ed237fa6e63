from datetime import timedelta

from market.delivery import queries as delivery
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.text import verbatim
from market.foundation.time import clock
from settlement.disqualification import departures, detection, operations


@jobs.handler("grounds.detect")
def detect(progress: jobs.Progress) -> dict[str, object]:
    departures.report_recent(timedelta(days=366))  # their telemetry may have been accepted late
    watches, proposed = detection.watches(), 0
    for done, watch in enumerate(watches):
        progress(done, len(watches), verbatim(watch.unit.code))
        for ground, evidence in detection.evidence(watch):
            proposed += bool(operations.propose(actor=SYSTEM, unit=watch.unit, ground=ground, evidence=evidence))
    return {"proposed": proposed, "path": "/admin/grounds/proceeding/"}


@jobs.every(hours=24)
def look_for_grounds() -> None:
    if delivery.holdings_at(clock.now()):
        operations.start_detection(actor=SYSTEM)


@jobs.every(minutes=5)
def look_for_departures() -> None:
    departures.report_recent(timedelta(hours=2))
