from market.foundation import operations
from market.foundation.services import Service
from market.register.operations.units import create_unit
from portal.web.navigation import Section
from tests.builders import participants


def folding(client, path="/company/"):
    return {section: folded for section, _, folded in client.get(path).context["menu"]}


def test_a_service_is_folded_until_it_is_used_and_gone_when_it_is_switched_off(operator, client_of):
    actor = participants.company()
    client = client_of(actor)
    assert (folding(client)[Section.MARKET], folding(client)[Section.RESERVES]) == (False, True)
    assert not folding(client, "/reserves/")[Section.RESERVES]
    create_unit(actor=actor, company=participants.company_of(actor), service=Service.RESERVES, physical_units={})
    assert not folding(client)[Section.RESERVES]
    operations.switch_service(actor=operator, service=Service.RESERVES, on=False)
    assert Section.RESERVES not in folding(client)
