"""REG-6: an approval changes what the operator was shown, and nothing that was set for later."""

from datetime import date
from decimal import Decimal

import pytest

from market.delivery import queries, requests_and_duties
from market.delivery.doubts import request_doubts
from market.delivery.operations import registration, requests
from market.foundation.errors import Refused
from market.foundation.time.local import at_local
from market.register import queries as register
from market.register.operations import editing
from portal.demo.cast import invented_cups
from portal.demo.scenes.delivery import invented_eic
from tests.builders import participants
from tests.builders.auctions import final_auction
from tests.builders.delivery import SECOND_HALF_2026, members_on, owner, qualify_also, register_up, transfer
from tests.builders.register import entry, qualified_unit

APRIL, JUNE, JULY = date(2026, 4, 1), date(2026, 6, 20), date(2026, 7, 1)


def ask(unit, day, *left_out):
    return requests.ask_installations(actor=owner(unit), unit=unit, day=day, leave_out=map(invented_cups, left_out))


@pytest.fixture
def growing(holder):
    """UF3 is registered from 1 July."""
    qualify_also(holder, entry(3, 8))
    register_up(holder, final_auction({holder: 20}, calendar=SECOND_HALF_2026))
    return holder


def test_dropping_one_site_in_june_leaves_julys_membership_standing(growing, operator):
    asked = ask(growing, JUNE, 2, 3)
    assert [(change.kind, change.entry.name) for change in requests_and_duties.requested_changes(asked)] == [
        ("removed", "Plant 2")
    ]
    assert "from 01/07/2026 still do so" in str(*request_doubts(asked))
    requests.approve(actor=operator, request=asked)
    assert [members_on(growing, day) for day in (APRIL, JUNE, JULY)] == [["UF1", "UF2"], ["UF1"], ["UF1", "UF3"]]


def test_a_site_brought_forward_is_never_in_the_up_twice(growing, operator):
    requests.approve(actor=operator, request=ask(growing, JUNE))
    assert members_on(growing, JUNE) == members_on(growing, JULY) == ["UF1", "UF2", "UF3"]


def test_a_departure_set_for_later_stands_when_the_sites_facts_change(holder, operator):
    requests.approve(actor=operator, request=ask(holder, JUNE, 2))
    site = register.listed(holder).get(name="Plant 2")
    editing.save_installation(actor=owner(holder), unit=holder, entry=entry(2, 9), replacing=site)
    requests.approve(actor=operator, request=ask(holder, APRIL))
    assert queries.memberships(at_local(APRIL)).get(physical_unit__name="UF2").installation.minimum_mw == Decimal(9)
    assert members_on(holder, JUNE) == ["UF1"]


def test_another_date_or_a_transfer_in_between_does_not_widen_the_request(holder, rival, operator):
    transfer(holder, "UF2", rival, 10, APRIL)
    editing.save_installation(actor=owner(rival), unit=rival, entry=entry(8, 4))
    asked = ask(rival, date(2026, 5, 1), 9)
    transfer(holder, "UF1", rival, 10, date(2026, 4, 20), name="LATER")
    requests.approve(actor=operator, request=asked, day=JUNE)
    assert members_on(rival, JUNE) == ["LATER", "MOVED", "UF8"]


def test_a_date_on_which_the_up_is_another_is_refused(growing, operator):
    with pytest.raises(Refused, match="not as it was"):
        requests.approve(actor=operator, request=ask(growing, JUNE), day=JULY)


def test_a_site_may_not_take_the_physical_unit_of_one_that_joins_later(growing, operator):
    later = register.listed(growing).get(name="Plant 3")
    editing.save_installation(actor=owner(growing), unit=growing, entry=entry(4, physical_unit="UF3"), replacing=later)
    with pytest.raises(Refused, match=r"Plant 4, from 01/07/2026.*of its own"):
        requests.approve(actor=operator, request=ask(growing, JUNE))
    assert members_on(growing, JUNE) == ["UF1", "UF2"]


def test_a_late_up_can_be_registered_after_the_next_deliverys(holder):
    unit = qualified_unit(participants.company("CEME"), entry(5, 30), entry(6, 10))
    first = final_auction({unit: 20})
    register_up(unit, final_auction({unit: 20}, calendar=SECOND_HALF_2026), leave_out=[invented_cups(6)])
    registration.register_up(actor=owner(unit), unit=unit, auction=first, eic=invented_eic("X"))
    assert (members_on(unit, APRIL), members_on(unit, JULY)) == (["UF5", "UF6"], ["UF5"])
