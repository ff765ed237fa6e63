from datetime import date, timedelta

import pytest

from market.auctions.operations import offers
from market.delivery import queries, releasing, requests_and_duties, rules
from market.delivery.operations import endings, registration, requests
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.foundation.time.service_calendar import ServiceCalendar
from market.foundation.time.working_days import WorkingDays
from market.register.operations import editing
from portal.demo.cast import invented_cups
from portal.demo.scenes.delivery import invented_eic
from tests.builders import participants
from tests.builders.auctions import FIRST_HALF_2026, bid, final_auction, open_auction
from tests.builders.delivery import delivering_unit, owner
from tests.builders.register import draft_unit, entry, qualified_unit

DAY = date(2026, 2, 16)
FEBRUARY = START, END = month_span(DAY)
AT, NEW_YEAR = at_local(DAY), at_local(date(2026, 1, 1))
SECOND_HALF = ServiceCalendar(date(2026, 7, 1), date(2026, 12, 31), FIRST_HALF_2026.windows)
# Eight working days back from 1 January: 30, 29, 26, 23, 22, 19, 18 and 17 December.
DEADLINE = at_local(date(2025, 12, 17), 24)


@pytest.fixture
def won(db):
    unit = qualified_unit(participants.company("FORJ"), entry(1, 30), entry(2, 10))
    return unit, final_auction({unit: 35})


@pytest.fixture
def unit(db):
    unit, _ = delivering_unit(participants.company("FORJ"), entry(1, 30), entry(2, 10), mw=35)
    clock.move_to(at_local(date(2026, 1, 20), 9))
    return unit


def register(unit, auction, **options):
    options.setdefault("eic", invented_eic(unit.code))
    return [str(w) for w in registration.register_up(actor=owner(unit), unit=unit, auction=auction, **options)]


def composition(unit, span=FEBRUARY):
    return [(member.physical_unit, member.start, member.end) for member in queries.members(unit, *span)]


@pytest.mark.parametrize(
    ("moment", "late", "start"),
    [
        (DEADLINE - timedelta(seconds=1), False, NEW_YEAR),
        (DEADLINE, True, NEW_YEAR),
        (at_local(date(2026, 2, 15), 10), True, AT),
    ],
)
def test_reg5_a_late_up_counts_from_the_next_day(won, moment, late, start):
    clock.move_to(moment)
    assert [duty.due for duty in requests_and_duties.unregistered()] == [DEADLINE]
    warnings = register(*won)
    assert (bool(warnings), won[0].registrations.get().late, requests_and_duties.unregistered()) == (late, late, [])
    assert queries.award_at(won[0], NEW_YEAR).registered_from == start
    assert {first for _, first, _ in composition(won[0], FIRST_HALF_2026.span)} == {start}


def test_reg5_a_wrong_check_character_warns_and_a_wrong_shape_refuses(won):
    with pytest.raises(Refused, match="not an EIC"):
        register(*won, physical_unit_eics={"UF1": "18W123"})
    good = invented_eic("X")
    (warning,) = register(*won, eic=good[:-1] + ("A" if good[-1] != "A" else "B"))
    assert "check character" in warning


def test_reg5_only_qualified_installations_of_a_winner(won):
    unit, auction = won
    editing.save_installation(actor=owner(unit), unit=unit, entry=entry(3))
    (warning,) = register(unit, auction, leave_out=[invented_cups(2)])
    assert "30 MW of minimum consumption, under the 35 MW" in warning
    assert composition(unit) == [("UF1", START, END)]
    with pytest.raises(Refused, match="with an award"):
        register(qualified_unit(owner(unit)), auction)


def test_reg5_a_up_stays_registered_for_the_next_delivery_and_can_be_updated(unit):
    following = final_auction({unit: 20}, price="70", calendar=SECOND_HALF)
    assert requests_and_duties.unregistered() == []
    register(unit, following, leave_out=[invented_cups(2)])

    year = NEW_YEAR, SECOND_HALF.span[1]
    assert composition(unit, year) == [("UF1", *year), ("UF2", *FIRST_HALF_2026.span)]
    assert [(held.mw, held.price) for held in queries.awards(unit, *year)] == [(35, 65), (20, 70)]


def test_reg6_installations_change_from_the_date_and_the_award_does_not(unit, operator):
    editing.replace_register(actor=owner(unit), unit=unit, entries=[entry(1, 30), entry(3, 8)])
    asked = requests.ask_installations(actor=owner(unit), unit=unit, day=DAY)
    assert composition(unit) == [("UF1", START, END), ("UF2", START, END)]
    requests.approve(actor=operator, request=asked)

    assert composition(unit) == [("UF1", START, END), ("UF2", START, AT), ("UF3", AT, END)]
    assert [(held.start, held.end, held.mw) for held in queries.awards(unit, *FEBRUARY)] == [(START, END, 35)]
    assert [change.kind for change in requests_and_duties.requested_changes(asked)] == ["added", "removed"]


def test_reg6_what_is_approved_is_what_was_asked(unit, operator):
    asked = requests.ask_installations(actor=owner(unit), unit=unit, day=DAY, leave_out=[invented_cups(2)])
    editing.replace_register(actor=owner(unit), unit=unit, entries=[entry(1, 31)])
    with pytest.raises(Refused, match="changed since"):
        requests.approve(actor=operator, request=asked)


def test_reg2_a_supply_in_service_is_held_until_it_leaves_the_up(unit, operator):
    actor = owner(unit)
    editing.save_installation(actor=actor, unit=unit, entry=entry(3))
    requests.approve(actor=operator, request=requests.ask_installations(actor=actor, unit=unit, day=date(2026, 2, 1)))
    editing.replace_register(actor=actor, unit=unit, entries=[entry(1, 30), entry(2, 10)])
    assert unit.supply_points.get(cups=invented_cups(3)).held_until is None
    requests.approve(actor=operator, request=requests.ask_installations(actor=actor, unit=unit, day=DAY))
    assert unit.supply_points.get(cups=invented_cups(3)).held_until == AT


def ask_toll(unit, day):
    return requests.ask_toll(actor=owner(unit), unit=unit, day=day, toll="6.3TD", note="132 kV")


def test_set2_a_toll_changes_only_between_deliveries_with_ten_working_days(unit, operator):
    july = SECOND_HALF.first_day
    with pytest.raises(Refused, match=r"during a delivery.*01/07/2026"):
        ask_toll(unit, DAY)
    clock.move_to(at_local(date(2026, 6, 18)))  # 17 June is the tenth working day before 1 July
    with pytest.raises(Refused, match="10 working days"):
        ask_toll(unit, july)
    clock.move_to(clock.now() - timedelta(seconds=1))
    asked = ask_toll(unit, july)
    with pytest.raises(Refused, match="during a delivery"):
        requests.approve(actor=operator, request=asked, day=date(2026, 6, 20))
    clock.move_to(at_local(july, 9))  # it was notified in time
    requests.approve(actor=operator, request=asked)
    year = NEW_YEAR, SECOND_HALF.span[1]
    assert queries.tolls(unit, *year) == [(*FIRST_HALF_2026.span, "6.1TD"), (*SECOND_HALF.span, "6.3TD")]


def test_set2_a_toll_that_arrived_in_time_and_was_stored_after_midnight_can_be_approved(unit, operator):
    clock.move_to(at_local(date(2026, 6, 18)))  # 17 June is the last day
    with clock.arrived_at(clock.now() - timedelta(seconds=1)):
        asked = ask_toll(unit, SECOND_HALF.first_day)
    requests.approve(actor=operator, request=asked)
    assert queries.tolls(unit, *SECOND_HALF.span) == [(*SECOND_HALF.span, "6.3TD")]


def test_set2_a_toll_dated_inside_a_delivery_called_later_waits_for_its_end(unit, operator):
    requests.approve(actor=operator, request=ask_toll(unit, date(2026, 8, 15)))
    final_auction({unit: 20}, calendar=SECOND_HALF)
    assert [(start, toll) for start, _, toll in queries.tolls(unit, NEW_YEAR, queries.FOREVER)] == [
        (NEW_YEAR, "6.1TD"),
        (SECOND_HALF.span[1], "6.3TD"),
    ]


def test_the_earliest_day_agrees_with_the_deadline():
    working = WorkingDays()
    for today in (date(2025, 12, 10) + timedelta(days=n) for n in range(30)):
        day = rules.earliest_day(today, 10, working)
        assert (
            rules.deadline(day - timedelta(days=1), 10, working) <= at_local(today) < rules.deadline(day, 10, working)
        )


def test_reg5_a_late_link_request_is_taken_and_marked(unit):
    assert [duty.due for duty in requests_and_duties.unlinked([unit.pk])] == [at_local(date(2025, 12, 15), 24)]
    asked = requests.ask_link(actor=owner(unit), unit=unit, day=date(2026, 1, 22), control_centre="Centro Norte")
    assert (asked.late, requests_and_duties.unlinked([unit.pk])) == (True, [])


def test_reg8_exit_ends_the_award_and_frees_the_supplies_on_its_date(unit, operator):
    requests.approve(actor=operator, request=requests.ask_exit(actor=owner(unit), unit=unit, day=DAY, note="RR"))

    assert [(held.start, held.end) for held in queries.awards(unit, *FEBRUARY)] == [(START, AT)]
    assert (queries.holdings_at(AT), queries.units_of_month(date(2026, 3, 1))) == ([], [])
    with pytest.raises(Refused, match="another unit"):
        draft_unit(owner(unit), entry(1))
    clock.move_to(AT)
    assert draft_unit(owner(unit), entry(1)).supply_points.count() == 1


def test_a_unit_with_an_award_cannot_simply_be_withdrawn(unit):
    with pytest.raises(Refused, match="holds an award"):
        endings.withdraw_unit(actor=owner(unit), unit=unit)
    idle = draft_unit(owner(unit), entry(7))
    endings.withdraw_unit(actor=owner(unit), unit=idle)
    assert draft_unit(owner(unit), entry(7)).code == "FORJR03"


@pytest.mark.parametrize("overtaken", [False, True])
def test_only_an_offer_that_stands_binds_a_unit_and_its_sites(db, overtaken):
    unit = qualified_unit(actor := participants.company("FORJ"), entry(1, 30), entry(2, 10))
    auction = open_auction()
    first = bid(actor, auction, unit, (10, 50))
    with clock.arrived_at(clock.now() + timedelta(seconds=-1 if overtaken else 1)):
        second = bid(actor, auction, unit, (10, 60))
    assert releasing.needs_operator(unit, [], DAY)
    with pytest.raises(Refused, match="has an offer"):
        endings.withdraw_unit(actor=actor, unit=unit)

    offers.withdraw_offer(actor=actor, offer=first if overtaken else second)
    assert not releasing.needs_operator(unit, [], DAY)
    endings.withdraw_unit(actor=actor, unit=unit)
    assert queries.ending(unit).cause == "withdrawn"
