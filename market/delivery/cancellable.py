"""What was approved and can still be cancelled, and what would fall with it."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from market.auctions.models import Award
from market.delivery import commitments, queries
from market.delivery.models import Decision, Ending, Request, Transfer
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit

TOO_LATE_TO_CANCEL = Text("Only what is approved, and has not yet taken effect, can be cancelled.")
SUPPLY_GONE = Text("Another unit has listed one of these supplies since. It must remove it first (REG-2).")


def can_be_cancelled(row: Request | Transfer) -> bool:
    return row.state == Decision.APPROVED and row.day is not None and row.day > clock.today()


def exit_to_come(unit: Unit) -> Ending | None:
    ending = queries.ending(unit)
    return ending if ending and ending.cause == Ending.Cause.EXIT and ending.start > clock.now() else None


def with_dependents(cancelled: Sequence[Transfer]) -> list[Transfer]:
    """These approved transfers and the later ones that need their site or their MW, in the order of effect."""
    doomed: list[Transfer] = []
    stranded: set[str] = set()
    held: dict[tuple[int, int], Decimal] = defaultdict(Decimal)
    approved = commitments.approved_transfers().select_related("installation") if cancelled else []
    won = Award.objects.filter(auction__in={row.auction_id for row in approved}).values_list("auction", "unit", "mw")
    held.update({(auction_id, unit_id): mw for auction_id, unit_id, mw in won})
    for row in approved:
        codes, origin = row.installation.cups.split(), (row.auction_id, row.origin_id)
        if row in cancelled or not stranded.isdisjoint(codes) or row.mw > held[origin]:
            doomed.append(row)
            stranded.update(codes)
        else:
            held[origin] -= row.mw
            held[row.auction_id, row.destination_id] += row.mw
    return doomed
