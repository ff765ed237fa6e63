from datetime import date, timedelta
from decimal import Decimal as D
from importlib import import_module

import pytest
from django.apps import apps

from market.approvals import acts, operations, queries
from market.approvals.acts import NeedsSecondPerson
from market.approvals.models import Approval, Setting
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import AuditEntry, Notice
from market.foundation.time import clock
from market.participants.operations import change_access
from portal.demo.cast import invented_iban
from settlement.invoices.operations import accept_invoice, set_billing_settings
from settlement.invoices.queries import billing_settings
from settlement.payments import details
from settlement.payments.models import Batch, Item
from settlement.payments.operations import cancel_batch, create_batch
from tests.builders import approvals, participants
from tests.builders.close import JANUARY, settings_values
from tests.support.commands import run


@pytest.fixture
def forj(service):
    """It has an accepted invoice of 100 € and VAT. CEME has yet to accept one of 50 €."""
    actor, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 10)])
    service.state(service.provider("CEME")[1], JANUARY, pay=[(5, 10)])
    service.close()
    accept_invoice(actor=actor, invoice=unit.company.invoices.get())
    return actor


def ask_batch(actor, days=40):
    return operations.do_or_ask(create_batch, actor=actor, execute_on=clock.today() + timedelta(days=days))


def test_a_batch_is_made_only_when_a_second_person_who_may_pay_approves_what_was_shown(forj):
    first, second = approvals.four_eyes()
    with pytest.raises(NeedsSecondPerson):
        create_batch(actor=first, execute_on=clock.today())
    with pytest.raises(NotAllowed):
        ask_batch(participants.staff(Role.DISPATCHER))
    with pytest.raises(Refused, match="cannot be in the past"):
        ask_batch(first, days=-1)

    asked = ask_batch(first)

    (line,) = asked.effect.lines
    assert (asked.effect.euros, line.euros) == (D("121.00"), D("121.00"))
    assert participants.company_of(forj).iban in str(line.words)
    assert not (Batch.objects.exists() or Item.objects.exists() or AuditEntry.objects.filter(action="batch.create"))
    assert [notice.user_id for notice in Notice.objects.filter(path=asked.path)] == [second.user_id]
    with pytest.raises(Refused, match="already asked"):
        ask_batch(second)
    with pytest.raises(Refused, match="someone else must decide"):
        operations.approve(actor=first, approval=asked)
    for outsider in (forj, SYSTEM, participants.staff(Role.AUDITOR), participants.staff(Role.DISPATCHER)):
        with pytest.raises(NotAllowed):
            operations.approve(actor=outsider, approval=asked)

    assert operations.approve(actor=participants.staff(Role.OPERATOR_FINANCE), approval=asked)
    assert Batch.objects.get().total == D("121.00")
    assert AuditEntry.objects.get(action="batch.create").actor == first.name
    with pytest.raises(Refused, match="no longer waiting"):
        operations.approve(actor=second, approval=asked)


def _more_is_due(forj, asker):
    clock.move_to(clock.now() + timedelta(days=22))  # CEME's invoice is accepted by silence


def _account_changes(forj, asker):
    change = details.request_change(actor=forj, company=participants.company_of(forj), iban=invented_iban(77))
    details.approve_change(actor=SYSTEM, change=change)


def _day_passes(forj, asker):
    clock.move_to(clock.now() + timedelta(days=41))


def _asker_leaves(forj, asker):
    change_access(actor=SYSTEM, user=participants.user_of(asker), role=Role.OPERATOR, is_active=False)


@pytest.mark.parametrize("meanwhile", [_more_is_due, _account_changes, _day_passes, _asker_leaves])
def test_an_approval_that_has_gone_stale_does_nothing_else(forj, meanwhile):
    first, second = approvals.four_eyes()
    asked = ask_batch(first)
    meanwhile(forj, first)
    last = AuditEntry.objects.first().number

    assert not operations.approve(actor=second, approval=asked)

    assert Approval.objects.get().state == "stale"
    assert not Batch.objects.exists() and not Item.objects.exists()
    assert [entry.action for entry in AuditEntry.objects.filter(number__gt=last)] == ["approval.stale"]


def test_a_request_is_refused_with_a_reason_or_withdrawn_by_whoever_asked(forj):
    first, second = approvals.four_eyes()
    operations.refuse(actor=second, approval=(refused := ask_batch(first)), reason="Not this week")
    assert str(Notice.objects.get(user=first.user_id, path=refused.path).body) == "Not this week"
    again = ask_batch(first)
    with pytest.raises(NotAllowed):
        operations.withdraw(actor=second, approval=again)
    operations.withdraw(actor=first, approval=again)
    assert [row.state for row in Approval.objects.all()] == ["withdrawn", "refused"]
    assert not Batch.objects.exists()


def test_an_iban_waits_for_a_second_person_in_the_pages_and_an_address_does_not(forj, client_of):
    first, second = map(client_of, approvals.four_eyes())
    company, account = participants.company_of(forj), invented_iban(77)

    def approve(**values):
        change = details.request_change(actor=forj, company=company, **values)
        return first.post(f"/admin/payments/detailschange/{change.pk}/approve/", follow=True).text

    approve(city="Soria")
    page = approve(iban=account)
    asked = Approval.objects.get()
    assert "a second person must approve it" in page and account in page and "121.00" in page
    assert "/withdraw/" in page and "/approve/" not in page
    assert (participants.company_of(forj).city, participants.company_of(forj).iban) == ("Soria", company.iban)
    assert asked.path in second.get("/admin/").text and asked.path not in first.get("/admin/").text

    second.post(asked.path.replace("change/", "approve/"))
    assert participants.company_of(forj).iban == account


def test_one_person_cannot_switch_four_eyes_off_but_the_servers_command_can(db):
    first, second = approvals.four_eyes()
    asked = operations.do_or_ask(operations.switch, actor=first, on=False, reason="Holidays")
    assert queries.is_on()
    assert not queries.approvals(participants.staff(Role.OPERATOR_FINANCE))
    operations.approve(actor=second, approval=asked)
    assert not queries.is_on()
    operations.switch(actor=first, on=True)
    assert "are off" in run("four_eyes", "off", "--reason", "One operator is left")


def test_four_eyes_are_on_in_a_new_production_install_and_off_after_an_upgrade(db, settings):
    upgrade = import_module("market.approvals.migrations.0002_off_after_an_upgrade").keep_off
    settings.PRODUCTION = True
    upgrade(apps, None)
    assert queries.is_on() and not Setting.objects.exists()
    participants.staff()
    upgrade(apps, None)
    assert not queries.is_on()


def test_arguments_come_back_as_they_were(operator):
    user = participants.user_of(operator)
    given = {"rows": [user], "day": date(2026, 1, 2), "at": clock.now(), "euros": D("1.50"), "no": None, "on": True}
    assert acts.unpacked(acts.packed(given)) == given


def test_the_operators_own_account_changes_only_with_a_second_person(db):
    first, second = approvals.four_eyes()
    set_billing_settings(actor=first, **settings_values())
    set_billing_settings(actor=first, **settings_values(city="Soria", iban=invented_iban(900).lower()))
    asked = operations.do_or_ask(set_billing_settings, actor=first, **settings_values(iban=invented_iban(77)))
    assert len(asked.effect.lines) == 2 and billing_settings().iban == invented_iban(900)
    assert operations.approve(actor=second, approval=asked) and billing_settings().iban == invented_iban(77)


def test_an_approved_request_leads_to_the_batch_that_it_made(forj, client_of):
    first, second = approvals.four_eyes()
    made = {}
    for _ in range(2):
        operations.approve(actor=second, approval=(asked := ask_batch(first)))
        made[asked] = batch = Batch.objects.latest("pk")
        cancel_batch(actor=first, batch=batch, reason="The bank refused it")
    for asked, batch in made.items():
        assert f'href="/admin/payments/batch/{batch.pk}/change/"' in client_of(first).get(asked.path).text


def test_a_request_ends_with_the_change_of_account_that_it_was_for(forj):
    first, _ = approvals.four_eyes()
    ask_batch(first)
    change = details.request_change(actor=forj, company=participants.company_of(forj), iban=invented_iban(77))
    operations.do_or_ask(details.approve_change, actor=first, change=change)

    details.withdraw_change(actor=forj, change=change)

    assert dict(Approval.objects.values_list("act", "state")) == {"details.approve": "stale", "batch.create": "waiting"}
