from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import Notice
from market.foundation.services import Service
from market.foundation.time import clock
from market.register import queries
from market.register.entries import Terms
from market.register.models import Unit
from market.register.operations import editing, review, units
from portal.demo.cast import invented_cups
from tests.builders import participants
from tests.builders.register import draft_unit, entry, qualified_unit


@pytest.fixture
def forj(db):
    return participants.company("FORJ")


def test_a_unit_whose_terms_are_refused_is_not_begun(forj):
    with pytest.raises(Refused, match="srad-1999"):
        editing.begin_unit(actor=forj, terms=Terms("srad-1999"))
    assert not Unit.objects.exists()
    assert editing.begin_unit(actor=forj, terms=Terms("srad-2027")).code == "FORJR01"


def test_reg4_corrections_then_qualification(forj, operator):
    unit = draft_unit(forj, 30, "10.5")
    review.submit(actor=forj, unit=unit)
    with pytest.raises(Refused, match="under review"):
        editing.save_installation(actor=forj, unit=unit, entry=entry(5))
    with pytest.raises(NotAllowed):
        review.qualify(actor=forj, unit=unit)
    with pytest.raises(Refused, match="reason"):
        review.ask_corrections(actor=operator, unit=unit, reason=" ")
    review.ask_corrections(actor=operator, unit=unit, reason="One site is missing.")
    assert "One site is missing." in str(Notice.objects.filter(user=forj.user_id).first().body)

    editing.save_installation(actor=forj, unit=unit, entry=entry(5, 2))
    review.submit(actor=forj, unit=unit)
    review.qualify(actor=operator, unit=unit)
    assert (unit.state, unit.qualified_mw, unit.physical_units.count()) == ("qualified", Decimal("42.5"), 3)
    assert draft_unit(forj).code == "FORJR02"


def test_the_operator_qualifies_only_the_request_that_it_read(forj, operator):
    unit = draft_unit(forj)
    read = review.submit(actor=forj, unit=unit)
    review.take_back(actor=forj, unit=unit)
    editing.save_installation(actor=forj, unit=unit, entry=entry(5, 200))
    review.submit(actor=forj, unit=unit)
    with pytest.raises(Refused, match="no longer"):
        review.qualify(actor=operator, unit=unit, review_id=read.pk)


def test_reg4_a_typed_draft_may_be_under_1_mw_but_cannot_be_submitted(forj):
    unit = units.create_unit(actor=forj, company=participants.company_of(forj), service=Service.SRAD)
    editing.save_installation(actor=forj, unit=unit, entry=entry(1, "0.4"))
    with pytest.raises(Refused, match=r"0\.4 MW"):
        review.submit(actor=forj, unit=unit)


def test_editing_never_alters_what_was_qualified(forj, operator):
    unit, then = qualified_unit(forj, entry(1, 30), entry(2, 10)), clock.now()
    clock.move_to(then + timedelta(days=1))
    editing.replace_register(actor=forj, unit=unit, entries=[entry(1, 25)])
    review.submit(actor=forj, unit=unit)
    review.refuse(actor=operator, unit=unit, reason="Not yet.")

    assert (unit.state, unit.qualified_mw) == (Unit.State.QUALIFIED, 40)
    assert [site.minimum_mw for site in queries.qualified(unit)] == [30, 10]
    ceme = participants.company("CEME")
    with pytest.raises(Refused, match="another unit"):
        draft_unit(ceme, entry(2))

    review.submit(actor=forj, unit=unit)
    review.qualify(actor=operator, unit=unit)
    assert (unit.qualified_mw, unit.qualified_at, queries.qualified_mw_at(unit, then)) == (25, then, 40)
    assert [site.minimum_mw for site in queries.qualified(unit, then)] == [30, 10]
    assert draft_unit(ceme, entry(2)).supply_points.count() == 1


def test_the_database_refuses_to_rewrite_an_installation(forj):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        qualified_unit(forj).installations.update(minimum_mw=1)


def test_a_refusal_frees_the_supplies_and_they_are_claimed_again_on_resubmission(forj, operator):
    unit = draft_unit(forj, entry(1))
    review.submit(actor=forj, unit=unit)
    review.refuse(actor=operator, unit=unit, reason="It is not your site.")
    draft_unit(participants.company("CEME"), entry(1))
    with pytest.raises(Refused, match="another unit"):
        review.submit(actor=forj, unit=unit)


def test_reg2_a_draft_keeps_a_supply_for_thirty_days_and_a_unit_under_review_for_good(forj):
    idle, reviewed, listed = draft_unit(forj, entry(1), entry(2), entry(3)), draft_unit(forj, entry(4)), clock.now()
    review.submit(actor=forj, unit=reviewed)
    ceme = participants.company("CEME")
    clock.move_to(listed + timedelta(days=30, seconds=-1))
    with pytest.raises(Refused, match="another unit"):
        draft_unit(ceme, entry(1))
    clock.move_to(listed + timedelta(days=30))
    with pytest.raises(Refused, match="another unit"):
        draft_unit(ceme, entry(4))

    assert qualified_unit(ceme, entry(1), entry(2)).qualified_mw == 20
    told = Notice.objects.get(user=forj.user_id, path=f"/units/{idle.pk}/")
    assert invented_cups(1) in str(told.body)
    assert "CEME" not in f"{told.subject} {told.body}"
    for site in queries.listed(idle)[:2]:  # one at a time, while the other still clashes
        with pytest.raises(Refused, match="another unit"):
            review.submit(actor=forj, unit=idle)
        editing.remove_installation(actor=forj, installation=site)
    assert review.submit(actor=forj, unit=idle).mw == 10


def test_reg8_a_supply_cannot_be_in_srad_and_in_another_service(forj):
    qualified_unit(forj, entry(1))
    company = participants.company_of(forj)
    other = units.create_unit(actor=forj, company=company, service=Service.RESERVES, physical_units={"A": "demand"})
    with pytest.raises(Refused, match="another unit"):
        units.claim_supplies(actor=forj, physical_unit=other.physical_units.get(), cups=[f"{invented_cups(1)}0F"])


def test_an_aggregated_unit_does_not_meet_a_2022_call(forj):
    unit = qualified_unit(forj, entry(1), entry(2, "0.4"))
    assert queries.faults_under(unit, Terms("srad-2027")) == []
    assert [finding.field for finding in queries.faults_under(unit, Terms("srad-2022"))] == ["minimum_mw"]
