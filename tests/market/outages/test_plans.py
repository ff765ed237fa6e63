from datetime import date, timedelta

import pytest
from django.db import IntegrityError, transaction

from market.foundation.access import Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Notice
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.outages import operations, previews, queries
from market.outages.models import Plan, Version
from tests.builders import dispatch, participants
from tests.builders.delivery import owner
from tests.builders.dispatch import january, terms

DEADLINE = at_local(date(2025, 12, 15))
WORK = terms(january(13, 8), january(13, 14))


@pytest.fixture
def uf(db):
    return dispatch.providers(FORJ=20)[0].physical_units.get()


@pytest.fixture
def uf_2022(db):
    return dispatch.providers("srad-2022", FORJ=20)[0].physical_units.get()


def file(uf, stated=WORK):
    return operations.file_plan(actor=owner(uf.unit), physical_unit=uf, terms=stated)


def test_out_1_a_plan_is_filed_before_the_15th_of_the_month_before(uf):
    clock.move_to(DEADLINE)
    with pytest.raises(Refused, match="closed on 15/12/2025 00:00"):
        file(uf)
    clock.move_to(DEADLINE - timedelta(seconds=1))
    assert file(uf).state == "filed"


def test_the_month_of_a_plan_is_madrids(uf):
    clock.move_to(DEADLINE)
    first_of_february = at_local(date(2026, 2, 1))  # still January in UTC
    assert file(uf, terms(first_of_february, first_of_february + timedelta(hours=1))).pk


def test_every_fault_is_named_at_once_by_its_field(uf):
    with pytest.raises(Refused) as refusal:
        file(uf, terms(january(13, 8), january(13, 8), mw=0, reason="B18"))
    assert [problem.field for problem in refusal.value.problems] == ["end", "mw", "reason"]
    assert not Plan.objects.exists()


def test_plans_of_one_uf_may_touch_but_not_overlap(uf):
    file(uf)
    file(uf, terms(january(13, 14), january(13, 15)))
    with pytest.raises(Refused, match="already has a plan"):
        file(uf, terms(january(13, 7), january(13, 8, 1)))


def test_only_an_accepted_plan_counts_and_the_provider_is_told(uf, operator):
    plan = file(uf)
    assert queries.planned(uf.unit, january(1), january(31)) == []
    operations.accept_plan(actor=operator, plan=plan)
    assert queries.planned(uf.unit, january(13, 9), january(31)) == [(january(13, 9), january(13, 14))]
    assert "accepted" in str(Notice.objects.filter(user__company=uf.unit.company).first().subject)
    with pytest.raises(Refused, match="no longer awaits"):
        operations.refuse_plan(actor=operator, plan=plan, reason="Too late")


def test_the_operator_cannot_accept_a_version_it_has_not_read(uf, operator):
    plan = file(uf)
    operations.change_plan(actor=owner(uf.unit), plan=plan, terms=terms(january(13), january(20)))
    with pytest.raises(Refused, match="changed this plan"):
        operations.accept_plan(actor=operator, plan=plan, version=1)


def test_a_longer_plan_needs_a_new_decision_and_every_version_is_kept(uf):
    plan = dispatch.plan(uf, *WORK.interval, mw=5)
    operations.change_plan(actor=owner(uf.unit), plan=plan, terms=terms(january(13, 8), january(13, 15)))
    assert list(plan.versions.values_list("number", "state", "end")) == [
        (3, "filed", january(13, 15)),
        (2, "accepted", january(13, 14)),
        (1, "filed", january(13, 14)),
    ]
    with pytest.raises(IntegrityError), transaction.atomic():
        Version.objects.update(mw=1)


def test_after_the_deadline_a_plan_can_only_shrink(uf):
    plan, actor = dispatch.plan(uf, *WORK.interval, mw=5), owner(uf.unit)
    clock.move_to(january(5))
    with pytest.raises(Refused, match="closed"):
        operations.change_plan(actor=actor, plan=plan, terms=terms(january(13, 8), january(13, 15)))
    operations.change_plan(actor=actor, plan=plan, terms=terms(january(13, 9), january(13, 12)))
    assert (plan.state, plan.end) == ("accepted", january(13, 12))


def test_a_plan_whose_month_has_closed_cannot_be_stretched_into_a_later_one_once_begun(uf):
    plan = dispatch.plan(uf, *WORK.interval, mw=5)
    clock.move_to(january(13, 10))
    march = at_local(date(2026, 3, 2))
    with pytest.raises(Refused, match="It has begun"):
        operations.change_plan(actor=owner(uf.unit), plan=plan, terms=terms(march, march + timedelta(hours=2)))
    with pytest.raises(Refused, match="has begun"):
        operations.withdraw_plan(actor=owner(uf.unit), plan=plan)


def test_who_may_file_and_decide(uf):
    plan, actor = file(uf), owner(uf.unit)
    with pytest.raises(NotAllowed):
        operations.accept_plan(actor=actor, plan=plan)
    with pytest.raises(NotAllowed):
        operations.withdraw_plan(actor=participants.colleague(actor, Role.VIEWER), plan=plan)
    with pytest.raises(NotFound):
        operations.file_plan(actor=participants.company("OTRA"), physical_unit=uf, terms=WORK)


def test_out_3_the_cap_is_a_tenth_of_the_service_hours_planned_and_unplanned_together(uf_2022, operator):
    # 2,279 service hours allow 227. A week with no holiday has 5 x 17 + 2 x 3 = 91.
    dispatch.plan(uf_2022, january(12), january(26))  # 182
    dispatch.unavailability(uf_2022, january(26), january(28))  # 34 more: 216
    over = file(uf_2022, terms(january(28, 7), january(28, 18, 1)))  # touches 12
    with pytest.raises(Refused, match=r"228 hours of outage, and the cap is 227 \(OUT-3\)"):
        operations.accept_plan(actor=operator, plan=over)
    operations.change_plan(actor=owner(uf_2022.unit), plan=over, terms=terms(january(28, 7), january(28, 18)))
    operations.accept_plan(actor=operator, plan=over)
    assert dispatch.unavailability(uf_2022, january(29, 9), january(29, 10)).pk  # a failure is never refused


def test_the_preview_counts_an_hour_once_and_only_in_the_service(uf_2022):
    dispatch.unavailability(uf_2022, january(13, 8, 50), january(13, 9, 10))  # 08 and 09
    night_to_morning = terms(january(13, 2), january(13, 8, 5))  # 07 and 08
    [use] = previews.of_plan(owner(uf_2022.unit), uf_2022, night_to_morning).caps
    assert (use.used, use.after, use.cap.most_hours) == (2, 3, 227)
    assert not Plan.objects.exists()


def test_out_4_the_2026_rules_have_no_cap(uf):
    assert dispatch.plan(uf, january(1), at_local(date(2026, 4, 1))).state == "accepted"
