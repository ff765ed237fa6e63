import re
from datetime import date

import pytest

from market.activations import distributors
from market.foundation import jobs
from market.foundation.errors import NotAllowed
from market.foundation.models import Notice
from market.foundation.time import clock
from tests.builders import delivery, dispatch, participants, register
from tests.builders.dispatch import january

SITES = [(1, "RED AÑIL S.A.U."), (2, "Añil Redes"), (3, "Otra Red"), (4, "")]


@pytest.fixture
def unit(db):
    sites = [register.entry(number, distributor=name) for number, name in SITES]
    return delivery.delivering_unit(participants.company("FORJ"), *sites)[0]


@pytest.fixture
def grid(db):
    return participants.company("ANIL", name="Red Añil, S.A.", kind="distributor")


def names(actor):
    return [member.installation.name for member in distributors.providing(actor)]


def test_a_distributor_sees_its_own_name_and_those_that_the_operator_assigns(unit, grid, operator):
    assert names(grid) == ["Plant 1"]
    distributors.assign_name(actor=operator, name="Añil Redes", company=participants.company_of(grid))
    assert names(grid) == ["Plant 1", "Plant 2"]
    clock.move_to(january(1).replace(year=2026, month=7))
    assert names(grid) == []
    with pytest.raises(NotAllowed):
        names(delivery.owner(unit))


def test_it_is_told_of_an_activation_and_its_page_names_no_provider(unit, grid, client_of):
    bystander = participants.company("NADA", name="Nadie", kind="distributor")
    activation = dispatch.activation(unit, january(13, 10), 20)
    clock.move_to(january(13, 10, 1))
    jobs.run_pending()
    assert list(Notice.objects.filter(path="/grid/").values_list("user", flat=True)) == [grid.user_id]
    dispatch.activation(unit, january(14, 10), 20)
    found = [(row.active_from, row.installation.name) for row in distributors.activated(grid, date(2026, 1, 1))]
    assert found == [(january(14, 10, 12, 30), "Plant 1"), (activation.start, "Plant 1")]
    assert not distributors.activated(bystander).exists()
    page = client_of(grid).get("/grid/").text
    assert "13/01/2026 10:12:30" in page
    assert "FORJ" not in page
    assert "Plant 3" not in page


def test_its_home_page_counts_the_installations_under_an_order_until_it_ends(unit, grid, client_of):
    activation = dispatch.activation(unit, january(13, 10), 20)
    counts = []
    for now in (january(13, 10, 30), activation.end):
        clock.move_to(now)
        counts.append(re.search(r"activation order now</dt><dd><span[^>]*>(\d+)", client_of(grid).get("/").text)[1])
    assert counts == ["1", "0"]
