"""SQLite has one write lock, and an order waits for it: what is slow must be done before it is taken."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection

from market.approvals import operations as approvals
from market.customers import changes as customer_changes
from market.customers.models import Contract, Customer
from market.delivery.operations import requests
from market.foundation import bulk
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local
from market.register import columns, queries, rules, supplies
from market.register.entries import Terms
from market.register.operations import editing, review, uploads
from portal.benchmark.register import shop
from settlement.adoption import checks, reading
from settlement.adoption import operations as adoptions
from settlement.adoption.models import Adoption
from tests.builders import adoption, customers, delivery, participants
from tests.builders.approvals import four_eyes
from tests.builders.register import draft_unit, entry


@pytest.fixture
def locked_in(db, monkeypatch):
    """`locked_in(module, name)` is a list that says, for each call of that function, whether it held the lock."""
    outside = len(connection.atomic_blocks)

    def watch(module, name):
        calls, real = [], getattr(module, name)

        def watched(*args, **kwargs):
            calls.append(len(connection.atomic_blocks) > outside)
            return real(*args, **kwargs)

        monkeypatch.setattr(module, name, watched)
        return calls

    return watch


def test_a_register_is_read_and_checked_before_the_lock(locked_in):
    actor = participants.company("FORJ")
    unit, auction = delivery.delivering_unit(actor, entry(1, 20), entry(2, 20))
    checked, read = locked_in(rules, "check"), locked_in(queries, "entries")
    editing.replace_register(actor=actor, unit=unit, entries=[entry(1, 20), entry(3, 20)])
    editing.save_installation(actor=actor, unit=unit, entry=entry(4, 20))
    editing.remove_installation(actor=actor, installation=queries.listed(unit).last())
    review.submit(actor=actor, unit=unit)
    delivery.register_up(unit, auction)
    requests.ask_installations(actor=actor, unit=unit, day=auction.first_day + 40 * DAY)
    assert checked == [False] * 5 and read and not any(read)


def test_an_edit_that_another_overtakes_is_checked_again(db, monkeypatch):
    actor, check = participants.company("FORJ"), rules.check
    unit = draft_unit(actor, entry(1))

    def overtaken(*args):
        monkeypatch.setattr(rules, "check", check)
        editing.save_installation(actor=actor, unit=unit, entry=entry(2, name="First"))
        return check(*args)

    monkeypatch.setattr(rules, "check", overtaken)
    with pytest.raises(Refused, match="already in the installation “First”"):
        editing.save_installation(actor=actor, unit=unit, entry=entry(2, name="Second", physical_unit="OTHER"))
    assert queries.listed(unit).count() == 2


def test_a_file_of_a_thousand_rows_is_confirmed_in_a_few_queries(locked_in, django_assert_max_num_queries):
    actor, shops = participants.company("FORJ"), [shop(number) for number in range(1000)]
    content = columns.workbook(["FORJR01"], (("FORJR01", one) for one in shops))
    upload = uploads.send(actor=actor, name="register.xlsx", content=content, terms=Terms())
    compared = locked_in(editing.Edit, "between")
    with django_assert_max_num_queries(45):
        (unit,) = uploads.confirm(actor=actor, upload=upload)
    assert compared == [False] and list(queries.entries(queries.listed(unit)).values()) == shops
    assert len(supplies.taken([one.cups for one in shops], None)) == 1000
    assert unit.installations.filter(pk__in=bulk.among(unit.installations.values_list("pk", flat=True))).count() == 1000


def test_customers_are_compared_before_the_lock(locked_in):
    actor, compared = participants.company("FORJ"), locked_in(customer_changes, "between")
    customers.contract(actor, shop(1).cups, 1, fee_percent=10, alert_emails=["a@customer.example"])
    customers.contract(actor, shop(2).cups, 1, customer="Renamed", since=date(2026, 1, 1))
    assert compared == [False, False] and Customer.objects.get().name == "Renamed"
    assert list(Contract.objects.values_list("customer__name", "fee_percent", "alert_emails", "since")) == [
        ("Renamed", Decimal(10), ["a@customer.example"], None),
        ("Renamed", None, [], date(2026, 1, 1)),
    ]


def test_four_eyes_read_an_adoption_before_the_lock(locked_in):
    clock.move_to(at_local(adoption.AUGUST))
    (asker, second), sent = four_eyes(), adoption.send(adoption.rows())
    read = locked_in(reading, "read")
    assert approvals.approve(actor=second, approval=approvals.do_or_ask(adoptions.confirm, actor=asker, adoption=sent))
    assert read == [False, False] and Adoption.objects.get().state == Adoption.State.IMPORTED


def test_an_adoption_is_refused_for_what_happened_after_it_was_examined(operator):
    clock.move_to(at_local(adoption.AUGUST))
    sent = adoption.send(adoption.rows())
    examined = checks.examined_ahead(sent)
    participants.company("AD00")
    with pytest.raises(Refused, match="and the code AD00"):
        adoptions.confirm(actor=operator, adoption=sent, examined=examined)
