"""OUT-5. The UF has a minimum consumption of 20 MW, and 40 MW contracted."""

from decimal import Decimal

import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from market.outages import batches, power, previews, sheets
from market.outages.models import Unavailability
from market.register.operations import editing, review
from tests.builders import api, dispatch, participants
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.builders.register import entry, qualified_unit


@pytest.fixture
def uf(db):
    return dispatch.providers(FORJ=20)[0].physical_units.get()


def lost(uf, mw, remaining, old=None):
    return power.lost_mw(uf, *(None if one is None else Decimal(one) for one in (mw, remaining)), old)


def test_either_figure_gives_the_other_and_in_a_change_the_edited_one_counts(uf):
    assert [lost(uf, *pair) for pair in (("5", None), (None, "12.5"), (None, "0"), ("10", "30"))] == [5, 27.5, 40, 10]
    old = dispatch.unavailability(uf, january(13, 8), january(13, 9), mw=5)
    assert (old.maximum_mw, old.remaining_mw, old.versions.get().remaining_mw) == (40, 35, 35)
    assert [lost(uf, *pair, old) for pair in (("5", "35"), ("8", "35"), ("5", "30"))] == [5, 8, 10]


def test_figures_that_state_no_outage_are_refused_by_field(uf):
    for pair in ((None, None), (None, "40"), (None, "-1"), (None, "1.0005"), ("5", "30")):
        with pytest.raises(Refused) as refusal:
            lost(uf, *pair)
        assert refusal.value.problems[0].field == ("remaining_mw" if pair[1] else "mw")


def test_a_spreadsheet_may_give_only_the_power_that_remains(uf):
    def read(*rows):
        text = "\n".join(["UF;Inicio;Fin;Potencia disponible (kW);Motivo", *rows])
        return sheets.read(owner(uf.unit), Source.of("paradas.csv", text.encode()))[0]

    with pytest.raises(Refused) as refusal:
        read("UF1;13/01/2026 08:00;13/01/2026 14:00;41000;B18")
    assert [problem.cell for problem in refusal.value.problems] == ["D2"]
    batches.send(actor=owner(uf.unit), lines=read("UF1;13/01/2026 08:00;13/01/2026 14:00;32500;B18"))
    assert Unavailability.objects.get().mw == Decimal("7.5")


def test_the_api_takes_and_gives_the_power_that_remains(uf):
    caller = api.caller(owner(uf.unit), "outages")
    stated = {"start": "2026-01-13T07:00:00Z", "end": "2026-01-13T08:00:00Z", "reason": "B18", "physical_unit": uf.pk}
    assert caller.post("unavailabilities/", stated).status_code == 400
    for path in ("unavailabilities/preview/", "unavailabilities/"):
        answer = caller.post(path, stated | {"remaining_mw": "10"}).json()
        assert (Decimal(answer["mw"]), Decimal(answer["remaining_mw"])) == (30, 10)


def test_a_uf_keeps_its_power_when_only_the_case_of_its_name_changes(db):
    actor = participants.company("FORJ")
    unit = qualified_unit(actor, entry(1, 20, physical_unit="Fundición"), entry(2, 5))
    uf = unit.physical_units.get(name="Fundición")
    renamed = [entry(1, 20, physical_unit="FUNDICIÓN"), entry(2, 5)]
    editing.replace_register(actor=actor, unit=unit, entries=renamed)
    review.submit(actor=actor, unit=unit)
    review.qualify(actor=SYSTEM, unit=unit)
    assert power.maximum_mw(uf) == 40
    assert "more than the 40 MW contracted" in str(previews.doubt(uf, Decimal(41)))
