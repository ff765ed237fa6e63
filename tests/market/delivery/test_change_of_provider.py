"""REG-2: a site that changes retailer, or that leaves RR for SRAD."""

from datetime import date, timedelta

import pytest

from market.auctions import queries as auctions
from market.delivery import queries
from market.delivery.operations import endings, requests
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.register import queries as register
from market.register import supplies
from market.register.operations import editing
from market.reserves.operations import providers
from portal.demo.cast import invented_cups
from tests.builders import participants, reserves
from tests.builders.auctions import final_auction
from tests.builders.delivery import SECOND_HALF_2026, ask_transfer, members_on, owner, qualify_also, register_up
from tests.builders.register import draft_unit, entry, qualified_unit

MAY, LAST_OF_JUNE, JULY, AUGUST = date(2026, 5, 1), date(2026, 6, 30), date(2026, 7, 1), date(2026, 8, 1)
SITE = invented_cups(2)


def release(unit, day):
    return requests.release_sites(actor=owner(unit), unit=unit, day=day, cups=[SITE])


def holders(day):
    at = at_local(day)
    return [point.unit for point in supplies.spans(at).filter(cups=SITE, held_from__lte=at)]


def test_a_site_released_from_july_is_bid_by_its_new_retailer_and_serves_the_old_until_then(holder, rival):
    with pytest.raises(Refused, match="already belongs") as clash:
        qualify_also(rival, entry(2, 10))
    assert "FORJ" not in str(clash.value)
    assert release(holder, JULY).state == "approved"
    qualify_also(rival, entry(2, 10))
    following = final_auction({rival: 15}, calendar=SECOND_HALF_2026)
    register_up(rival, following)

    assert [auctions.biddable_mw(following, unit) for unit in (holder, rival)] == [30, 15]
    assert (members_on(holder, LAST_OF_JUNE), members_on(holder, JULY)) == (["UF1", "UF2"], ["UF1"])
    assert members_on(rival, JULY) == ["UF2", "UF9"]
    assert (holders(LAST_OF_JUNE), holders(JULY)) == ([holder], [rival])
    assert "only from 01/07/2026" in str(*register.not_yet_held(rival))
    for unit in (holder, qualified_unit(participants.company("CEME"))):
        with pytest.raises(Refused, match="already belongs"):
            editing.save_installation(actor=owner(unit), unit=unit, entry=entry(2, physical_unit="AGAIN"))
    with pytest.raises(Refused, match="has been released"):
        ask_transfer(holder, "UF2", qualified_unit(owner(holder)), 5, MAY)


def test_a_site_released_from_after_a_deliverys_start_is_neither_bid_nor_registered_for_it(holder, rival):
    release(holder, AUGUST)
    qualify_also(rival, entry(2, 10))
    following = final_auction({rival: 5}, calendar=SECOND_HALF_2026)
    assert auctions.biddable_mw(following, rival) == 5
    with pytest.raises(Refused, match="only from 01/08/2026"):
        register_up(rival, following)
    register_up(rival, following, leave_out=[SITE])
    with pytest.raises(Refused, match="only from 01/08/2026"):
        requests.ask_installations(actor=owner(rival), unit=rival, day=date(2026, 7, 31))
    assert requests.ask_installations(actor=owner(rival), unit=rival, day=AUGUST).state == "pending"


def test_a_release_that_an_award_rests_on_waits_for_the_operator(holder, rival, operator):
    asked = release(holder, MAY)
    assert (asked.state, members_on(holder, MAY)) == ("pending", ["UF1", "UF2"])
    with pytest.raises(Refused, match="already belongs"):
        qualify_also(rival, entry(2, 10))
    requests.approve(actor=operator, request=asked)
    assert (members_on(holder, MAY), queries.award_at(holder, at_local(MAY)).mw) == (["UF1"], 20)


def test_a_released_site_is_not_dropped_early_by_another_change(holder, operator):
    release(holder, JULY)
    editing.save_installation(actor=owner(holder), unit=holder, entry=entry(3))
    requests.approve(actor=operator, request=requests.ask_installations(actor=owner(holder), unit=holder, day=MAY))
    assert (members_on(holder, MAY), members_on(holder, JULY)) == (["UF1", "UF2", "UF3"], ["UF1", "UF3"])


def test_the_operator_frees_a_site_on_its_written_consent_and_the_holder_cannot_take_it_back(holder, rival, operator):
    decision = {"cups": f"{SITE}0F", "day": JULY, "consent": "Letter of the plant's manager, 27 February"}
    with pytest.raises(NotAllowed):
        requests.release_on_consent(actor=owner(rival), **decision)
    with pytest.raises(Refused, match="who signed"):
        requests.release_on_consent(actor=operator, **decision | {"consent": " "})
    assert requests.release_on_consent(actor=operator, **decision).unit == holder
    with pytest.raises(Refused, match="already belongs"):
        editing.save_installation(actor=owner(holder), unit=holder, entry=entry(2, 10))
    qualify_also(rival, entry(2, 10))
    assert (holders(LAST_OF_JUNE), holders(JULY), members_on(holder, JULY)) == ([holder], [rival], ["UF1"])


def test_the_sites_of_a_unit_that_leaves_with_its_delivery_can_be_listed_ahead(holder, rival, operator):
    endings.leave_for_balancing(actor=operator, unit=holder, day=JULY)
    qualify_also(rival, entry(2, 10))
    assert holders(JULY) == [rival]
    with pytest.raises(Refused, match="has listed"):
        endings.cancel_exit(actor=operator, unit=holder, reason="In error")


def test_a_draft_keeps_a_released_site_for_thirty_days_from_listing_it(holder, rival):
    release(holder, JULY)
    draft_unit(participants.company("CEME"), entry(2))
    clock.move_to(clock.now() + timedelta(days=30))
    qualify_also(rival, entry(2, 10))
    assert holders(JULY) == [rival]


def test_an_rr_site_is_qualified_for_srad_and_leaves_rr_only_if_it_wins(db):
    actor, start = participants.company("FORJ"), at_local(JULY)
    provider = reserves.qualified_provider(actor, "demand", cups=(SITE,))

    def bids(hour):
        provider.unit.refresh_from_db()
        return any(provider.qualified_mw(hour).values())

    with pytest.raises(Refused, match="already belongs"):
        draft_unit(participants.company("BRIS"), entry(2))
    unit = qualified_unit(actor, entry(1), entry(2))
    with pytest.raises(Refused, match="already belongs"):
        draft_unit(actor, entry(2))
    assert (unit.qualified_mw, holders(JULY), bids(start)) == (20, [provider.unit], True)

    won = final_auction({unit: 10}, calendar=SECOND_HALF_2026)
    register_up(unit, won)
    assert (holders(LAST_OF_JUNE), holders(JULY)) == ([provider.unit], [unit])
    assert (bids(start - HOUR), bids(start)) == (True, False)

    register_up(unit, won, leave_out=[SITE])
    assert (holders(JULY), bids(start)) == ([provider.unit], True)
    providers.leave(actor=actor, provider=provider)
    assert holders(JULY) == [unit]
