"""RR units, bids and gates. The tests' clock starts at 10:00 in Madrid, and `HOUR` is 14:00 that day."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import QUARTER
from market.outages.operations import declare_unavailability
from market.outages.rules import Terms
from market.reserves import tasks
from market.reserves.models import Gate
from market.reserves.offers import Proposal
from market.reserves.operations import bidding, planning, providers
from market.reserves.product import Direction, Need
from market.reserves.qualification import Plant, Trial
from settlement.metering import keys
from tests.builders.delivery import owner
from tests.builders.files import store

HOUR = datetime(2025, 10, 1, 12, tzinfo=UTC)
END = HOUR + 4 * QUARTER
UP, DOWN = Direction.UP, Direction.DOWN


def ahead(minutes, hour=HOUR):
    return hour - timedelta(minutes=minutes)


def pass_test(provider, mw=100):
    return providers.record_test(
        actor=SYSTEM, provider=provider, trial=Trial(clock.today(), Decimal(mw), Decimal(mw), 15, True)
    )


def qualified_provider(actor, kind="generation", mw=100, cups=()):
    """One UF, "G1", of `mw` each way that its kind allows."""
    size, none = Decimal(mw), Decimal(0)
    plant = Plant("G1", none if kind == "demand" else size, none if kind == "generation" else size, cups)
    provider = providers.apply(actor=actor, kind=kind, plants=[plant])
    pass_test(provider, mw)
    providers.qualify(actor=SYSTEM, provider=provider)
    return provider


def plant_of(provider):
    return provider.unit.physical_units.get()


def proposal(provider, reference, mw, price, quarter=1, direction=UP, least=0, hour=HOUR, **more):
    figures = (Decimal(str(number)) for number in (mw, price, least))
    return Proposal(reference, provider.unit.code, hour + QUARTER * (quarter - 1), direction, *figures, **more)


def offer(provider, *proposals, programme=40, hour=HOUR):
    """Bids, and the programme in MW unless it is None."""
    if programme is not None:
        store(keys.programme(provider), hour, hour + 4 * QUARTER, Decimal(programme) / 4, unit="MWh")
    return bidding.send_bids(actor=owner(provider.unit), proposals=proposals)


def need(*mw, direction=UP, hour=HOUR, emergency="", **more):
    needs = [Need(direction, Decimal(size), **more) for size in (*mw, 0, 0, 0)[:4]]
    return planning.set_needs(actor=SYSTEM, hour=hour, needs=needs, emergency=emergency)


def run_gate(minutes=48, hour=HOUR):
    """The scheduler's tick so many minutes ahead of the hour, and its job."""
    clock.move_to(ahead(minutes, hour))
    tasks.watch_gates()
    jobs.run_pending()
    return Gate.objects.get(hour=hour)


def declare(provider, mw, start=HOUR, end=END):
    """An unavailability, declared now."""
    terms = Terms(start, end, Decimal(mw), "B18")
    return declare_unavailability(actor=owner(provider.unit), physical_unit=plant_of(provider), terms=terms)


def activated(gate):
    rows = (one for order in gate.orders.all() for one in order.activations.all())
    return sorted((one.bid.reference, one.mw, one.price) for one in rows)
