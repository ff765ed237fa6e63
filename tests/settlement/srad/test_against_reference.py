import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from market.foundation.time.local import HOUR, QUARTER, at_local, periods
from market.foundation.time.tariffs import TOLLS
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import settle
from tests.support import srad

# Both clock changes, a working day, a tariff holiday and Good Friday.
DAYS = [date(2026, 3, 29), date(2026, 10, 25), date(2026, 7, 15), date(2026, 1, 6), date(2026, 4, 3)]


def random_telemetry(dice, start, end, level, sign):
    """Steady runs of 12 s, and ragged ones with gaps on either side of 60 s."""
    points, time = {}, start + timedelta(seconds=dice.randrange(-90, 30))
    while time < end:
        steps = dice.choice([[12], [12], [4], [60], [1, 11, 12, 13, 59, 60, 61, 72, 400]])
        until = time + timedelta(seconds=dice.randrange(600, 9000))
        while time < until:
            points[time] = Decimal(dice.choice([sign, sign, -sign]) * dice.randrange(level * 2)) / 10**6
            time += timedelta(seconds=dice.choice(steps))
    return points


def random_case(seed):
    dice = random.Random(seed)
    day, first = DAYS[seed % len(DAYS)], dice.choice([0, 1, 6, 17])
    calendar = srad.calendar((first, first + 6), day - timedelta(days=3), day)
    hours = calendar.hours_between(at_local(day), at_local(day, 24))
    start, end = hours[0], hours[-1] + HOUR
    award = Decimal(dice.randrange(10, 400)) / 10

    def outages():
        begun = start + timedelta(minutes=dice.randrange(300))
        return ((begun, begun + timedelta(minutes=dice.randrange(1, 90))),) * dice.randrange(2)

    order = dice.choice(hours) + timedelta(seconds=dice.randrange(-750, 2600))
    facts = srad.facts(
        day,
        dice.choice(["srad-2022", "srad-2024", "srad-2026", "srad-2027"]),
        award,
        dice.choice(TOLLS),
        [f"UF{n}" for n in range(dice.randrange(1, 4))],
        Decimal(dice.randrange(1, 15000)) / 100,
        calendar=calendar,
        unmet_before_mwh=award * dice.randrange(15, 25) / 10,
        orders=(order,) * (seed % 3 > 0),
        planned=outages(),
        unplanned=outages(),
        consumption_sign=dice.choice([0, 0, 1, -1]),
    )
    members = facts.standings[0].members
    level = int(award * 10**6 / len(members))
    telemetry = {member.name: random_telemetry(dice, start, end + HOUR, level, (-1) ** seed) for member in members}
    quarters = list(periods(start, end + 3 * HOUR, QUARTER))
    readings = Readings(
        {name: srad.samples(points.items()) for name, points in telemetry.items()},
        programme_mwh={quarter: -Decimal(dice.randrange(int(award * 5000))) / 10**4 for quarter in quarters},
        scheduled={quarter: Decimal(dice.randrange(-5000, 20000)) / 100 for quarter in quarters},
        direct={quarter: Decimal(dice.randrange(-5000, 20000)) / 100 for quarter in quarters[::2]},
    )
    return facts, telemetry, readings


@pytest.mark.parametrize("seed", range(30))
def test_set_1_to_8_agree_with_the_reference(seed):
    facts, telemetry, readings = random_case(seed)
    found = {(e.concept, e.start): (e.quantity, e.factor, e.amount) for e in settle(facts, readings) if e.amount}
    assert found == srad.Reference(facts, telemetry, readings).entries()
