from market.alerts import contacts
from market.foundation.access import Role
from tests.builders import auctions, participants
from tests.builders.close import JANUARY


def test_a_companys_page_shows_its_own_people_contacts_awards_invoices_and_balance(service, operator, client_of):
    (actor, unit), (other, others_unit) = service.provider(), service.provider("CEME")
    service.state(unit, JANUARY, pay=[(10, 65), (10, 65)], charge=[(2, 65)])
    service.close()
    auctions.final_auction({unit: 17, others_unit: 23})
    for owner, name in ((actor, "Night shift"), (other, "Their control room")):
        contacts.save_contact(
            actor=owner, name=name, phones=["+34600000000", "+34910000000"], emails=["shift@plant.example"]
        )

    for reader in (operator, participants.staff(Role.AUDITOR)):
        page = client_of(reader).get(f"/admin/participants/company/{actor.company_id}/change/")
        blocks = {str(block.title): str(block) for block in page.context["blocks"]}
        assert actor.name in blocks["People"] and "Night shift" in blocks["Contacts"]
        assert all(words in blocks["SRAD awards"] for words in ("17\xa0MW", "01/01/2026", "30/06/2026"))
        # (1,300 - 130) × 1.21
        assert "1,415.70" in blocks["Invoices"] and "1,415.70" in blocks["Account with the operator"]
        assert not any(words in page.text for words in (other.name, "Their control room", others_unit.code))
