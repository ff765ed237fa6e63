"""Under four eyes, one person alone neither replaces accepted prices, nor takes them away or brings them back."""

from collections.abc import Collection

from market.approvals import queries as approvals
from market.foundation.access import Actor
from market.foundation.errors import Problem, Refused
from market.foundation.text import Text
from settlement.metering.models import Chunk
from settlement.metering.reports import Report
from settlement.metering.series import PRICES

ASK_JOB = "data_review.ask_for_prices"  # that package can price the change, and this one cannot
WAITS = Text("It replaces accepted prices, so it counts only once a second person approves it.")


def must_wait(actor: Actor, report: Report) -> bool:
    return any(digest.changed and digest.kind in PRICES for digest in report.series) and approvals.binds(actor)


def doubts(report: Report) -> list[Problem]:
    """Its warnings, less the one that it waits."""
    return [warning for warning in report.warnings if warning.message.stored() != WAITS.stored()]


def need_second_person(actor: Actor, upload_ids: Collection[int]) -> bool:
    """For a decision on uploads that are stored."""
    priced = Chunk.objects.filter(
        upload__company=None, upload__id__range=(min(upload_ids), max(upload_ids)), kind__in=PRICES
    )
    return approvals.binds(actor) and not set(upload_ids).isdisjoint(priced.values_list("upload", flat=True))


def refuse_alone(actor: Actor, upload_ids: Collection[int]) -> None:
    if need_second_person(actor, upload_ids):
        raise Refused(Text("A second member of staff must approve this: {act}.", act=Text("A change of prices")))
