"""Seasons of interruptibility. The clock starts before their bids close."""

from datetime import date
from decimal import Decimal as D

from market.foundation.access import SYSTEM
from market.foundation.tables.sources import Source
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local, month_span
from market.interruptibility.operations import auction, imports, orders, qualification
from market.interruptibility.rules.calls import Application, Call
from portal.demo.cast import invented_cups
from settlement.metering import keys
from tests.builders.files import store

JANUARY, FEBRUARY, MARCH, APRIL = (date(2026, month, 1) for month in (1, 2, 3, 4))


def season(rules="interruptibility-2016", first=JANUARY, months=12, **changes):
    """An execution under option A pays 100 €/MWh and under B 80, before any day-ahead price."""
    values = {
        "name": f"Season {first:%m/%Y}",
        "rules": rules,
        "first_day": first,
        "last_day": add_months(first, months) - DAY,
        "bids_until": at_local(first - 10 * DAY, 11),
        "large_blocks": 1,
        "small_blocks": 2,
        "large_start_price": D(150_000),
        "small_start_price": D(125_000),
        "tertiary_price": D(100),
        "ka": D(1),
        "kb": D("0.8"),
        "kc": D("0.5") if rules.endswith("2016") else None,
    }
    return auction.call_season(actor=SYSTEM, call=Call(**(values | changes)))


def applicant(actor, season, number=1, large=0, small=2, distributor=None, **changes):
    cups = invented_cups(9000 + number)
    application = Application(f"Plant {number}", cups, "Lugo", D(10), large, small, True, **changes)
    return qualification.apply(actor=actor, season=season, application=application, distributor=distributor)


def provider(actor, season, number=1, large=0, small=2, **changes):
    """Qualified, with Pmax 10 MW, and its contract signed."""
    row = applicant(actor, season, number, large, small, **changes)
    blocks = {"large_blocks": large, "small_blocks": small}
    qualification.qualify(actor=SYSTEM, provider=row, business_group=row.business_group, **blocks)
    qualification.adhere(actor=actor, provider=row, signatory="Ana")
    return row


def awards_file(*rows):
    lines = ["cups,product,mw,price", *(",".join(map(str, row)) for row in rows)]
    return Source.of("awards.csv", "\n".join(lines).encode())


def award(season, *providers):
    """Every block that each is qualified for: the large at 120,000 €/MW, and the small at 60,000."""
    rows = [
        (row.cups, product, product * blocks, 60_000 if product == 5 else 120_000)
        for row in providers
        for product, blocks in row.blocks.items()
        if blocks
    ]
    imports.import_awards(actor=SYSTEM, season=season, source=awards_file(*rows))
    auction.publish(actor=SYSTEM, season=season)
    for row in providers:
        row.refresh_from_db()


def winner(actor, called=None, **changes):
    """By default 10 MW of the small product, which pay 50,000 € a month."""
    called = called or season()
    row = provider(actor, called, **changes)
    award(called, row)
    return row


def power(row, start, end, mw, uf=None):
    store(keys.telemetry(uf or row.load), start, end, mw, seconds=300)


def steady_month(row, month, mw=30, programme=None):
    power(row, *month_span(month), mw)
    store(keys.programme(row.unit), *month_span(month), programme or mw, seconds=3600, unit="MWh")


def order(providers, start, minutes=60, option="A", criterion="technical"):
    """Given an hour before it starts, where the clock stays."""
    clock.move_to(start - HOUR)
    terms = {"option": option, "start": start, "minutes": minutes, "criterion": criterion}
    return orders.give_order(actor=SYSTEM, reason="Low reserve", providers=providers, **terms)
