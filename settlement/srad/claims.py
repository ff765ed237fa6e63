"""RUN-3: a claim on one quarter's telemetry integral. The reference is `statement:unix time of the hour:quarter`."""

from copy import copy
from dataclasses import replace
from datetime import datetime

from market.claims import kinds
from market.claims.models import Claim
from market.foundation.access import Actor
from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.foundation.time.local import HOUR, QUARTER, floor
from settlement.runs import claims as settlement_claims
from settlement.runs import queries as runs
from settlement.runs.models import Statement
from settlement.srad.rules.settle import DCRAD

NAME = "telemetry_integral"


def reference(statement: Statement, quarter: datetime) -> str:
    hour = floor(quarter, HOUR)
    return f"{settlement_claims.reference(statement, hour)}:{(quarter - hour) // QUARTER}"


def find(actor: Actor, typed: str) -> kinds.Subject:
    of_hour, _, number = typed.rpartition(":")
    if number not in ("0", "1", "2", "3") or ":" not in of_hour:
        raise NotFound
    subject = settlement_claims.find(actor, of_hour)
    pk, seconds = map(int, of_hour.split(":"))
    statement = runs.statements(actor).get(pk=pk)
    quarter = settlement_claims.hour_of(statement, seconds) + QUARTER * int(number)
    if not any(entry.concept == DCRAD for entry in runs.entries(statement, (quarter, quarter + QUARTER))):
        raise NotFound
    title = Text("Telemetry integral of {unit}, quarter of {quarter}", unit=statement.unit.code, quarter=quarter)
    return replace(subject, title=title)


def _settle_again(actor: Actor, claim: Claim) -> str:
    on_the_hour = copy(claim)
    on_the_hour.reference = claim.reference.rpartition(":")[0]
    return settlement_claims.settle_again(actor, on_the_hour)


KIND = kinds.Kind(
    NAME, Text("Telemetry integral"), "RUN-3", find, kinds.Remedy(Text("Settle the month again"), _settle_again)
)
