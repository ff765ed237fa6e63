"""What is approved can be cancelled until its date: by the operator, or by an exit or a disqualification (REG-7)."""

from datetime import date
from importlib import import_module

import pytest
from django.apps import apps

from market.delivery import queries
from market.delivery.doubts import ending_doubts
from market.delivery.models import Transfer
from market.delivery.operations import endings, requests, transfers
from market.foundation import append_only
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Mail, Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register import queries as register
from market.register import supplies
from market.register.operations import editing, review
from portal.demo.cast import invented_cups
from tests.builders import participants
from tests.builders.delivery import ask_transfer, members_on, owner, transfer
from tests.builders.register import draft_unit, entry, qualified_unit

pytestmark = pytest.mark.slow

MARCH, APRIL, MAY, JUNE, JULY = (date(2026, month, 20 if month == 3 else 1) for month in range(3, 8))


def standing(unit):
    """All that a change can touch."""
    unit.refresh_from_db()
    span = clock.now(), queries.FOREVER
    return {
        "awards": [(held.start, held.end, held.mw) for held in queries.awards(unit, *span)],
        "members": sorted((m.installation_id, m.start, m.end) for m in queries.members(unit, *span)),
        "supplies": sorted(supplies.spans(span[0]).filter(unit=unit).values_list("cups", "held_from", "held_until")),
        "register": [register.entries(rows) for rows in (register.listed(unit), register.qualified(unit))],
        "unit": (unit.state, unit.qualified_mw, register.qualified_mw_at(unit, at_local(JULY))),
        "up": queries.registered_from(unit),
        "tolls": queries.tolls(unit, *span),
    }


def test_a_cancelled_transfer_leaves_both_units_as_they_were_and_can_be_made_again(holder, rival, operator):
    before = standing(holder), standing(rival)
    moved = transfer(holder, "UF2", rival, 10, MAY)
    with pytest.raises(NotAllowed):
        transfers.cancel(actor=owner(holder), transfer=moved, reason="Second thoughts")
    transfers.cancel(actor=operator, transfer=moved, reason="Wrong date")

    assert (standing(holder), standing(rival)) == before
    assert (moved.state, moved.cancellation_reason) == ("cancelled", "Wrong date")
    again = transfer(holder, "UF2", rival, 10, JUNE)
    assert (members_on(rival, MAY), members_on(rival, JUNE)) == ([], ["MOVED"])
    clock.move_to(at_local(JUNE))
    with pytest.raises(Refused, match="not yet taken effect"):
        transfers.cancel(actor=operator, transfer=again, reason="Too late")


def test_a_transfer_approved_by_the_first_version_can_be_cancelled(holder, rival, operator):
    before = standing(holder), standing(rival)
    moved = transfer(holder, "UF2", rival, 10, MAY)
    append_only.remove_guards()
    Transfer.objects.update(undo={})
    import_module("market.delivery.migrations.0003_earlier_approvals").fill(apps, None)
    transfers.cancel(actor=operator, transfer=moved, reason="Wrong date")
    assert (standing(holder), standing(rival)) == before


@pytest.mark.parametrize("end", [endings.disqualify, endings.leave_for_balancing])
def test_an_ending_cancels_the_origins_transfers_and_those_that_rest_on_them(holder, rival, operator, end):
    third = qualified_unit(participants.company("CEME"), entry(7, 5))
    before = standing(rival), standing(third)
    undecided = ask_transfer(holder, "UF1", third, 5, JUNE)
    moves = transfer(holder, "UF2", rival, 10, MAY), transfer(rival, "MOVED", third, 10, JUNE)
    assert "approved for 01/05/2026" in str(*ending_doubts(holder, MARCH))
    end(actor=operator, unit=holder, day=MARCH)

    assert (standing(rival), standing(third)) == before
    assert [held.end for held in queries.awards(holder, clock.now())] == [at_local(MARCH)]
    assert [Transfer.objects.get(pk=row.pk).state for row in (*moves, undecided)] == ["cancelled"] * 2 + ["withdrawn"]
    told = [n.user.company.code for n in Notice.objects.all() if "has been cancelled" in str(n.subject)]
    assert sorted(told) == ["BRIS", "BRIS", "CEME", "CEME", "FORJ", "FORJ"]
    assert Mail.objects.filter(to="site@plant.example", body__contains="has been cancelled").count() == 3
    assert not supplies.spans(at_local(MARCH)).filter(cups=invented_cups(2)).exists()


def test_when_the_destination_is_disqualified_the_origin_keeps_its_site_and_power(holder, rival, operator):
    before = standing(holder)
    transfer(holder, "UF2", rival, 10, MAY)
    endings.disqualify(actor=operator, unit=rival, day=MAY)
    assert standing(holder) == before


def test_a_transfer_that_takes_effect_before_the_exit_stands(holder, rival, operator):
    transfer(holder, "UF2", rival, 10, MAY)
    requests.approve(actor=operator, request=requests.ask_exit(actor=owner(holder), unit=holder, day=JUNE, note="RR"))
    assert queries.award_at(rival, at_local(JUNE)).mw == 10


def test_an_exit_cannot_be_dated_before_a_transfer_that_has_taken_effect(holder, rival, operator):
    transfer(holder, "UF2", rival, 10, MAY)
    clock.move_to(at_local(JUNE))
    with pytest.raises(Refused, match="cannot be dated before"):
        endings.leave_for_balancing(actor=operator, unit=holder, day=APRIL)


def test_the_up_that_two_transfers_made_counts_from_the_one_that_stands(holder, rival, operator):
    first = transfer(holder, "UF2", rival, 10, MAY)
    transfer(holder, "UF1", rival, 10, JUNE, name="LATER")
    transfers.cancel(actor=operator, transfer=first, reason="The site stays")
    assert (queries.registered_from(rival), members_on(rival, JUNE)) == (at_local(JUNE), ["LATER"])


def test_an_open_qualification_is_filed_again_without_the_site_that_went_back(holder, rival, operator):
    moved = transfer(holder, "UF2", rival, 10, MAY)
    seen = review.submit(actor=owner(rival), unit=rival)
    transfers.cancel(actor=operator, transfer=moved, reason="The site stays")
    assert (seen.mw, register.open_review(rival).mw) == (15, 5)


REQUESTS = {
    "installations": lambda **who: requests.ask_installations(day=MAY, leave_out=[invented_cups(2)], **who),
    "toll": lambda **who: requests.ask_toll(day=JULY, toll="6.3TD", note="132 kV", **who),
    "exit": lambda **who: requests.ask_exit(day=MAY, note="RR", **who),
    "release": lambda **who: requests.release_sites(day=MAY, cups=[invented_cups(2)], **who),
}


@pytest.mark.parametrize("kind", REQUESTS)
def test_a_cancelled_request_leaves_the_unit_as_it_was(holder, operator, kind):
    editing.save_installation(actor=owner(holder), unit=holder, entry=entry(3))
    before, asked = standing(holder), REQUESTS[kind](actor=owner(holder), unit=holder)
    requests.approve(actor=operator, request=asked)
    assert standing(holder) != before
    requests.cancel(actor=operator, request=asked, reason="Approved in error")
    assert (standing(holder), asked.state) == (before, "cancelled")
    with pytest.raises(Refused, match="not yet taken effect"):
        requests.cancel(actor=operator, request=asked, reason="Twice")


def test_a_cancelled_exit_also_restores_a_site_that_came_back_meanwhile(holder, rival, operator):
    before = standing(holder)
    moved = transfer(holder, "UF2", rival, 10, MAY)
    endings.leave_for_balancing(actor=operator, unit=holder, day=JUNE)
    transfers.cancel(actor=operator, transfer=moved, reason="The site stays")
    assert (members_on(holder, MAY), members_on(holder, JUNE)) == (["UF1", "UF2"], [])
    endings.cancel_exit(actor=operator, unit=holder, reason="It stays too")
    assert standing(holder) == before


def test_a_request_that_others_rest_on_is_not_cancelled(holder, operator):
    editing.save_installation(actor=owner(holder), unit=holder, entry=entry(3))
    joins = requests.ask_installations(actor=owner(holder), unit=holder, day=APRIL)
    requests.approve(actor=operator, request=joins)
    leaves = requests.ask_installations(actor=owner(holder), unit=holder, day=MAY, leave_out=[invented_cups(3)])
    requests.approve(actor=operator, request=leaves)
    with pytest.raises(Refused, match="Cancel that first"):
        requests.cancel(actor=operator, request=joins, reason="In error")

    released = requests.release_sites(actor=owner(holder), unit=holder, day=JULY, cups=[invented_cups(2)])
    draft_unit(participants.company("CEME"), entry(2))
    with pytest.raises(Refused, match="has listed"):
        requests.cancel(actor=operator, request=released, reason="In error")
    assert members_on(holder, JULY) == ["UF1"]
