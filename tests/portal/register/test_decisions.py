"""The provider's forms and the operator's tasks, from request to effect."""

from datetime import date

import pytest

from market.delivery import queries
from market.delivery.models import Request
from market.delivery.operations import requests
from market.foundation.time import clock
from market.foundation.time.local import at_local
from portal import areas
from settlement.disqualification.models import Proceeding
from tests.builders import participants
from tests.builders.close import close_month
from tests.builders.delivery import delivering_unit, owner

DAY = date(2026, 2, 16)


@pytest.fixture
def unit(db):
    unit, _ = delivering_unit(participants.company("FORJ"), 30, 10)
    clock.move_to(at_local(date(2026, 1, 20), 9))
    return unit


def post(client, path, **fields):
    answer = client.post(path, fields)
    assert answer.status_code == 302, answer.context["form"].errors


def test_each_kind_of_request_is_asked_and_approved(unit, operator, client_of):
    provider, staff = client_of(owner(unit)), client_of(operator)
    asked = {
        "release": {"day": date(2026, 2, 20), "cups": [unit.installations.last().cups]},
        "change-installations": {"day": DAY, "leave_out": [unit.installations.first().pk]},
        "change-toll": {"day": date(2026, 7, 1), "toll": "6.2TD", "note": "66 kV"},
        "link": {"day": DAY, "control_centre": "Centro Norte"},
        "exit": {"day": date(2026, 3, 1), "note": "RR"},
    }
    for page, fields in asked.items():
        post(provider, f"/units/{unit.pk}/{page}/", **fields)
        post(staff, f"/admin/delivery/request/{Request.objects.first().pk}/approve/", day=fields["day"])

    rest = at_local(DAY), queries.FOREVER
    assert [member.physical_unit for member in queries.members(unit, *rest)] == ["UF1"]
    assert [toll for *_, toll in queries.tolls(unit, *rest)] == ["6.1TD", "6.2TD"]
    assert unit.supply_points.last().held_until == at_local(date(2026, 2, 20))
    assert queries.awards(unit, *rest)[-1].end == at_local(date(2026, 3, 1))
    page = provider.get(f"/units/{unit.pk}/").text
    assert "Centro Norte" in page
    assert "It holds no power from 01/03/2026." in page


def test_the_operator_sees_whose_site_it_is_before_releasing_it_and_can_cancel(unit, operator, client_of):
    staff, path = client_of(operator), "/admin/delivery/request/release/"
    typed = {"cups": unit.installations.first().cups, "day": DAY, "consent": "Letter of 15 January"}
    shown = staff.post(path, typed)
    assert "FORJR01" in shown.text and "10 MW of minimum consumption, under the 20 MW" in shown.text
    assert not Request.objects.exists()

    post(staff, path, **typed, seen=shown.context["form"]["seen"].value())
    released, rest = Request.objects.get(), (at_local(DAY), queries.FOREVER)
    assert [member.physical_unit for member in queries.members(unit, *rest)] == ["UF2"]
    assert "Letter of 15 January" in client_of(owner(unit)).get(f"/unit-requests/{released.pk}/").text
    post(staff, f"/admin/delivery/request/{released.pk}/cancel/", reason="The letter was another site's")
    assert len(queries.members(unit, *rest)) == 2


def test_an_approval_dated_in_the_past_says_so_and_needs_a_tick(unit, operator, client_of):
    asked = requests.ask_exit(actor=owner(unit), unit=unit, day=date(2026, 1, 25), note="RR")
    close_month("srad", date(2026, 1, 1))
    staff, path = client_of(operator), f"/admin/delivery/request/{asked.pk}/approve/"
    assert "must be settled again: January 2026." in staff.get(path).text
    refused = staff.post(path, {"day": date(2026, 1, 27)}).text
    assert "27/01/2026 has come" in refused and 'type="checkbox" name="past"' in refused
    assert queries.ending(unit) is None
    post(staff, path, day=date(2026, 1, 27), past="on")
    assert queries.ending(unit).start == at_local(date(2026, 1, 27))


def test_a_proceeding_from_record_to_disqualification(unit, operator, client_of):
    provider, staff = client_of(owner(unit)), client_of(operator)
    post(staff, "/admin/grounds/proceeding/record/", unit=unit.pk, ground="other", facts="Facts.")
    pk = Proceeding.objects.get().pk
    tasks = f"/admin/grounds/proceeding/{pk}"
    assert provider.get(f"/proceedings/{pk}/").status_code == 404

    post(staff, f"{tasks}/give-notice/", demand="Mend it.", remedy_until=date(2026, 2, 10))
    assert [todo.due for todo in areas.todos(owner(unit)) if todo.key == f"proceeding-{pk}"] == [
        at_local(date(2026, 2, 11))
    ]
    post(staff, f"{tasks}/regulator/", day=clock.today())
    post(provider, f"/proceedings/{pk}/answer/", text="We disagree.")
    assert staff.get(f"{tasks}/disqualify/").status_code == 409

    clock.move_to(at_local(date(2026, 2, 11), 9))
    post(staff, f"{tasks}/disqualify/", reason="Not remedied.", day=DAY)
    assert queries.ending(unit).start == at_local(DAY)


def test_the_operator_finds_who_holds_a_supply(unit, operator, client_of):
    staff, cups = client_of(operator), unit.installations.first().cups
    assert "FORJR01" in staff.get("/admin/register/unit/", {"q": f"{cups.lower()}0f"}).text
    assert "FORJR01" not in staff.get("/admin/register/unit/", {"q": "ES0031999900000001LR"}).text
