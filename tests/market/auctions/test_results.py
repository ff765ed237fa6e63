import io
import json
import zipfile
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import connection
from openpyxl import load_workbook

from market.auctions import confidential_exports, results, verification
from market.auctions.models import Auction, Award, Clearing, Offer
from market.auctions.operations import clearings
from market.auctions.rules import embargo
from market.claims import operations as claims
from market.delivery.operations import endings
from market.foundation import append_only, jobs
from market.foundation.audit import operation
from market.foundation.errors import Corrected, NotAllowed, NotFound, Refused
from market.foundation.models import Job, Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from tests.builders import auctions, participants
from tests.builders.auctions import AUCTION_DAY
from tests.support.commands import run_json


@pytest.fixture
def auction(bidders):
    return auctions.provisional_auction(*bidders, max_price=Decimal("77.77"))


def claim(bidder, auction):
    return claims.file_claim(actor=bidder.actor, kind="auction", reference=str(auction.pk), text="It is wrong.")


def clear_again(operator, auction, **changes):
    terms = {"requirement_mw": auction.requirement_mw, "max_price": auction.max_price, "budget": None} | changes
    return clearings.clear_again(actor=operator, auction=auction, reason="An incident", **terms)


def awards():
    return {award.unit.code: (award.mw, str(award.price)) for award in Award.objects.all()}


def test_jobs_run_twice_leave_one_result_and_one_notice(auction, bidders):
    assert Job.objects.filter(kind__startswith="auction.").update(state=Job.State.QUEUED) == 2
    jobs.run_pending()
    assert Clearing.objects.count() == 1
    assert Notice.objects.filter(user=bidders[0].actor.user_id, key__startswith="clearing").count() == 1


def test_auc_7_awards_exist_only_once_claims_have_closed_and_the_result_is_final(auction, operator):
    clock.move_to(at_local(AUCTION_DAY, 13, 29, 59))
    with pytest.raises(Refused, match="may claim until 28/11/2025 13:30"):
        clearings.finalise(actor=operator, auction=auction)
    assert (awards(), results.public_totals(auction)) == ({}, None)
    auctions.finalise(auction)
    assert awards() == {"FORJR01": (30, "57.31"), "CEMER01": (20, "57.31")}
    assert results.public_totals(auction).amount == Decimal("6530474.50")  # 50 × 57.31 × 2,279
    for again in (lambda: auctions.finalise(auction), lambda: clear_again(operator, auction)):
        with pytest.raises(Refused, match="stage"):
            again()


def test_reg_9_the_offer_of_a_disqualified_unit_wins_nothing(bidders, operator):
    auction = auctions.open_auction()
    bidders[0].bid(auction, (30, "43.21"))
    bidders[1].bid(auction, (36, "57.31"))
    endings.disqualify(actor=operator, unit=bidders[0].unit, day=AUCTION_DAY)
    auctions.close(auction)
    auctions.finalise(auction)
    assert awards() == {"CEMER01": (30, "57.31")}  # AUC-4: 36 / 1.2
    assert list(verification.problems()) == []


def test_reg_8_a_bidder_that_leaves_after_the_clearing_holds_back_the_result(auction, bidders, operator):
    endings.leave_for_balancing(actor=operator, unit=bidders[0].unit, day=date(2025, 12, 1))
    with pytest.raises(Refused, match="FORJR01 has left the service"):
        auctions.finalise(auction)
    clear_again(operator, auction)
    auctions.finalise(auction)
    assert awards() == {"CEMER01": (27, "57.31")}  # R = 33, and the next block is over the maximum


def test_auc_8_only_a_bidder_claims_and_only_in_time(auction, bidders):
    with pytest.raises(Refused, match="Only a company that bid"):
        claim(auctions.Bidder(participants.company("LUZA"), None), auction)
    for reference in ("x", f"0{auction.pk}", "9" * 30, str(auction.pk + 1)):
        with pytest.raises(NotFound):
            claims.file_claim(actor=bidders[0].actor, kind="auction", reference=reference, text="Wrong")
    clock.move_to(at_local(AUCTION_DAY, 13, 29, 59))
    assert claim(bidders[0], auction).answer_by == at_local(AUCTION_DAY, 14)
    clock.move_to(at_local(AUCTION_DAY, 13, 30))
    with pytest.raises(Refused, match="claims ended"):
        claim(bidders[0], auction)


def test_auc_8_an_upheld_claim_brings_a_new_clearing_and_keeps_the_first(auction, bidders, operator):
    filed = claim(bidders[1], auction)
    with pytest.raises(Refused, match=f"{filed.number} is open"):
        auctions.finalise(auction)
    claims.decide(actor=operator, claim=filed, upheld=True, reply="Right.", remedy=True)
    with pytest.raises(Refused, match="cleared again"):
        auctions.finalise(auction)
    second = clear_again(operator, auction, excluded=[Offer.objects.get(unit=bidders[0].unit).pk])
    assert (second.claims_until, second.final_by) == (at_local(AUCTION_DAY, 15), at_local(AUCTION_DAY, 15, 30))
    with pytest.raises(Refused, match="meanwhile"):
        clearings.finalise(actor=operator, auction=auction, number=1)
    auctions.finalise(auction)
    assert awards() == {"CEMER01": (27, "57.31")}  # R = 33, and the next block is over the maximum
    assert [result.awarded_mw for result in results.own(bidders[0].actor, auction)] == [30, 0]
    assert list(verification.problems()) == []


@pytest.mark.parametrize(
    ("last", "by_participant", "bids"),
    [
        (date(2026, 6, 30), date(2026, 7, 30), date(2026, 9, 28)),
        (date(2026, 12, 31), date(2027, 1, 31), date(2027, 3, 31)),
        (date(2023, 10, 31), date(2023, 11, 30), date(2024, 1, 29)),
    ],
)
def test_auc_9_the_terms_run_from_the_last_day_of_delivery(last, by_participant, bids):
    assert embargo.participants_public_at(last) == at_local(by_participant)
    assert embargo.bids_public_at(last) == at_local(bids)


def test_clear_auction_gives_the_same_result_on_the_audit_bundle(bidders, operator, tmp_path):
    auction = auctions.open_auction(max_price=Decimal(80), budget=Decimal(50 * 40 * 2279))
    for bidder in bidders:  # a tie that only the microseconds settle, against the order of the codes
        bidder.bid(auction, (30, 50))
        clock.move_to(clock.now() + timedelta(microseconds=1))
    with pytest.raises(Refused, match="sealed"):
        confidential_exports.audit_bundle(operator, auction)
    auctions.close(auction)
    auctions.finalise(auction)
    zipfile.ZipFile(io.BytesIO(confidential_exports.audit_bundle(operator, auction))).extractall(tmp_path)
    command = next(line for line in (tmp_path / "README.txt").read_text().splitlines() if "demanda" in line).split()
    again = run_json("clear_auction", tmp_path / "bids.csv", *command[3:-1])
    assert again["awards"] == {"FORJR01": "30", "CEMER01": "10"}
    assert json.loads((tmp_path / "expected.json").read_text()).items() <= again.items()
    assert len(list((tmp_path / "receipts").iterdir())) == 2


def test_auc_6_the_auctions_own_margin_decides_and_stays_unless_another_is_given(bidders, operator):
    auction = auctions.open_auction(margin=Decimal(20))
    bidders[0].bid(auction, (30, 40))
    bidders[1].bid(auction, (30, 50, False))
    assert auctions.close(auction).awarded_mw == 60  # E = 50
    assert clear_again(operator, auction).awarded_mw == 60
    assert clear_again(operator, auction, margin=Decimal("19.99")).awarded_mw == 30
    auctions.finalise(auction)
    assert list(verification.problems()) == []


@pytest.fixture
def cleared_by_0_1(bidders):
    """E = 23 / 1.2 = 19.17. Around R = 19 the indivisible block did not fit: 13 MW at 60, for today's 20 at 50."""
    auction = auctions.open_auction()
    first = bidders[0].bid(auction, (10, 40), (3, 60))
    second = bidders[1].bid(auction, (10, 50, False))
    Clearing.objects.create(
        auction=auction,
        number=1,
        cleared_at=auction.clears_at,
        published_mw=50,
        margin_on_rounded=True,
        hours=2279,
        valid_mw=23,
        requirement_mw=19,
        awarded_mw=13,
        price=60,
        outcomes=[[first.pk, 1, "taken", "10"], [second.pk, 1, "over_margin", "0"], [first.pk, 2, "taken", "3"]],
        claims_until=auction.claims_until,
        final_by=auction.final_by,
    )
    Auction.objects.update(state=Auction.State.PROVISIONAL)
    return Auction.objects.get()


def test_a_final_result_of_0_1_stands_and_its_correction_is_named(cleared_by_0_1, operator, tmp_path):
    operation(clearings.make_final)(operator, cleared_by_0_1, Clearing.objects.get())
    (finding,) = verification.problems()
    assert isinstance(finding, Corrected)
    assert "(CEMER01 0 → 10 MW, FORJR01 13 → 10 MW), a difference of 501,380.00 €" in str(finding)  # 220 × 2,279
    zipfile.ZipFile(io.BytesIO(confidential_exports.audit_bundle(operator, cleared_by_0_1))).extractall(tmp_path)
    command = next(line for line in (tmp_path / "README.txt").read_text().splitlines() if "demanda" in line).split()
    assert run_json("clear_auction", tmp_path / "bids.csv", *command[3:-1])["awards"] == {"FORJR01": "13"}
    connection.check_constraints()
    append_only.remove_guards()
    Award.objects.update(mw=10)
    assert [type(finding) is Corrected for finding in verification.problems()] == [False]


def test_a_provisional_result_of_0_1_that_the_correction_changes_is_cleared_again(cleared_by_0_1, operator):
    with pytest.raises(Refused, match="rule corrected since"):
        auctions.finalise(cleared_by_0_1)
    clear_again(operator, cleared_by_0_1)
    auctions.finalise(cleared_by_0_1)
    assert awards() == {"FORJR01": (10, "50.00"), "CEMER01": (10, "50.00")}


def test_the_regulator_gets_the_result_and_every_version(bidders, operator):
    auction = auctions.open_auction(max_price=Decimal(80))
    bidders[0].bid(auction, (10, 30))
    bidders[0].bid(auction, (36, 50))
    auctions.close(auction)
    book = load_workbook(io.BytesIO(confidential_exports.regulator_workbook(operator, auction)))
    facts = dict(book["Result"].values)
    assert (facts["Status"], facts["Awarded (MW)"], facts["Maximum price (€/MW)"]) == ("Provisional result", 30, 80)
    assert [row[4:8] for row in book["All offers"].values][1:] == [("Replaced", 1, 10, 30), ("Standing", 1, 36, 50)]
    with pytest.raises(NotAllowed):
        confidential_exports.regulator_workbook(bidders[0].actor, auction)


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (lambda: Offer.objects.filter(unit__code="FORJR01").update(blocks=[["30", "1", True]]), "hash of its receipt"),
        (lambda: Offer.objects.filter(unit__code="FORJR01").delete(), "is missing"),
        (lambda: Award.objects.update(mw=25), "award of CEMER01"),
        (lambda: Clearing.objects.update(price=60), "another result"),
        (lambda: Clearing.objects.update(margin=6), "margin is not the one"),
        (lambda: Clearing.objects.update(margin_on_rounded=True), "margin is not the one"),
    ],
)
def test_the_ledger_finds_a_changed_offer_award_or_clearing(auction, tamper, words):
    auctions.finalise(auction)
    assert list(verification.problems()) == []
    connection.check_constraints()
    append_only.remove_guards()  # the test's rollback puts them back
    tamper()
    assert words in " ".join(map(str, verification.problems()))
