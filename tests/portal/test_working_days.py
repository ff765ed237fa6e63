from datetime import date

import pytest

from market.foundation.models import ConfirmedYear, DayOverride
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.foundation.time.working_days import WorkingDays
from portal.admin.site import site


@pytest.mark.parametrize(
    ("monday", "worked"),
    [(date(2025, 11, 10), False), (date(2022, 5, 16), False), (date(2024, 11, 11), True), (date(2027, 5, 17), True)],
)
def test_time_2_a_city_holiday_on_a_sunday_is_proposed_for_the_monday(monday, worked):
    assert WorkingDays().is_working(monday) is worked


def test_time_2_the_operator_is_asked_to_confirm_each_year_and_again_if_its_proposal_changes(operator, client_of):
    client = client_of(operator)

    def asked():
        return {todo.key: todo.path for todo in site.get_model_admin(DayOverride).todos(operator)}

    assert list(asked()) == ["holidays-2025"]
    assert "10/11/2025" in client.get(asked()["holidays-2025"]).text
    assert "confirmed the list of 2025" in client.post(asked()["holidays-2025"], follow=True).text
    assert asked() == {}
    clock.move_to(at_local(date(2025, 11, 1)))
    client.post(asked()["holidays-2026"])
    assert asked() == {}
    ConfirmedYear.objects.filter(year=2026).update(proposed=["2026-01-01"])
    assert list(asked()) == ["holidays-2026"]
