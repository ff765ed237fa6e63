"""RUN-5."""

import pytest

from market.claims import operations, rules
from market.foundation.errors import NotFound, Refused
from market.foundation.time import clock
from market.foundation.time.working_days import WorkingDays
from settlement.runs import queries
from tests.builders import close, participants
from tests.support.srad_service import JANUARY, at


@pytest.mark.parametrize(("sent", "due"), [(at(2, 6, 14, 59), 13), (at(2, 6, 15), 16), (at(2, 7, 9), 16)])
def test_what_arrives_from_15_00_counts_from_the_next_working_day(sent, due):
    assert rules.term_end(sent, 5, WorkingDays()) == at(2, due, 15)


def test_a_dismissal_is_added_to_once_and_then_disagreed_with(forj_in_rounds, operator, client_of):
    actor, unit = forj_in_rounds
    close.close_month("srad", JANUARY)
    about = {"actor": actor, "kind": "settlement", "reference": str(queries.current_statement(unit, JANUARY).pk)}

    def dismiss(claim):
        operations.decide(actor=operator, claim=claim, upheld=False, reply="No.")
        return claim

    clock.move_to(at(9, 7, 9))  # a Monday, seven months on
    claim, silent = (dismiss(operations.file_claim(text="Why?", **about)) for _ in range(2))
    assert claim.answer_by == claim.contest_until == at(9, 14, 15)
    with pytest.raises(Refused, match="first added to"):
        operations.record_disagreement(actor=actor, claim=claim, text="No")
    with pytest.raises(NotFound):
        operations.add_to_claim(actor=participants.company("CEME"), claim=claim, text="More")
    clock.move_to(at(9, 14, 14))
    client_of(actor).post(f"/claims/{claim.pk}/contest/", {"text": "The meter says otherwise."})
    with pytest.raises(Refused, match="already"):
        operations.add_to_claim(actor=actor, claim=claim, text="Again")
    asks = ['name="text"' in client_of(actor).get(f"/claims/{one.pk}/contest/").text for one in (claim, silent)]
    assert asks == [False, True]
    addition = dismiss(claim.addition)
    assert addition.answer_by == addition.contest_until == at(9, 17, 15)
    clock.move_to(at(9, 14, 15))
    with pytest.raises(Refused, match="silence is agreement"):
        operations.add_to_claim(actor=actor, claim=silent, text="Late")
    with pytest.raises(Refused, match="first added to"):
        operations.add_to_claim(actor=actor, claim=addition, text="A third time")
    client_of(actor).post(f"/claims/{addition.pk}/contest/", {"text": "We will appeal."})
    assert "Closed in disagreement" in client_of(operator).get(f"/admin/claims/claim/{addition.pk}/change/").text
    clock.move_to(at(12, 21, 15))
    with pytest.raises(Refused, match="RUN-5"):
        operations.file_claim(text="Too late", **about)
