import re
from decimal import Decimal

import pytest
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core.management import CommandError

from market.auctions import verification
from market.auctions.operations import clearings
from market.delivery import handover
from market.foundation.access import Role
from market.foundation.errors import NotAllowed, Refused
from market.foundation.models import AuditEntry, Mail
from market.foundation.time import clock
from market.interruptibility.operations import auction as seasons
from market.participants import operations
from market.participants.models import Company
from market.recovery import companies, people
from market.register.models import Unit
from market.reserves import queries as bids
from portal.admin.site import site
from tests.builders import api, auctions, interruptibility, participants, register, reserves
from tests.builders.participants import PASSWORD, company_of, user_of
from tests.support.commands import run

WHY = {"reason": "As its letter asks"}


def mails_to(address):
    return " ".join(f"{mail.subject} {mail.body}" for mail in Mail.objects.filter(to=address))


def task(actor, name):
    return f"/admin/participants/company/{actor.company_id}/{name}/"


def test_another_operator_resets_a_lost_second_factor_and_a_command_the_last_ones(
    operator, client_of, client, settings
):
    lost = participants.colleague(operator, Role.OPERATOR)
    for actor in (operator, lost):
        TOTP.activate(user_of(actor), generate_totp_secret())
    settings.STAFF_NEED_SECOND_FACTOR = True
    on_the_lost_phone, page = client_of(lost), f"/admin/participants/user/{lost.user_id}/reset-second-factor/"
    assert "Another operator must" in on_the_lost_phone.post(page, WHY).text
    with pytest.raises(NotAllowed):
        people.reset_second_factor(actor=participants.company(), user=user_of(lost), **WHY)

    client_of(operator).post(page, WHY)
    assert "login" in on_the_lost_phone.get("/admin/").url
    client.post("/account/login/", {"login": lost.name, "password": PASSWORD})
    assert client.get("/admin/").url == "/account/second-factor/totp/activate/"
    assert WHY["reason"] in mails_to(lost.name)

    run("reset_second_factor", operator.name.upper(), "--reason", "Lost too")
    assert not people.has_second_factor(user_of(operator))
    resets = AuditEntry.objects.filter(action="person.reset_second_factor").order_by("number")
    assert [entry.channel for entry in resets] == ["admin", "command"]
    for email, words in ((operator.name, "has no second factor"), ("nobody@operator.example", "Nobody has")):
        with pytest.raises(CommandError, match=words):
            run("reset_second_factor", email, "--reason", "Again")


def test_a_company_whose_only_administrator_has_gone_gets_another(operator, client_of):
    gone = participants.company()
    trader, program, staff = participants.colleague(gone, Role.TRADER), api.caller(gone), client_of(operator)
    page = staff.post(task(gone, "appoint"), {"email": "New@forj.example", "replace": "on", **WHY}, follow=True).text
    link = re.search(r"/invitation/(\S+)/", mails_to("new@forj.example"))
    assert "new@forj.example" in page and link[1] not in page
    assert not user_of(gone).is_active and program.get("offers/").status_code == 401
    assert all(WHY["reason"] in mails_to(to) for to in (gone.name, trader.name, company_of(gone).billing_email))
    new = operations.accept_invitation(token=link[1], name="Eva", password=PASSWORD)
    assert (new.company_id, new.role) == (gone.company_id, Role.ADMINISTRATOR)

    operations.change_access(actor=operator, user=new, role=new.role, is_active=False)
    (todo,) = site.get_model_admin(Company).todos(operator)
    assert "already exists" in staff.post(todo.path, {"email": operator.name, **WHY}).text
    staff.post(todo.path, {"email": trader.name, **WHY})
    assert user_of(trader).role == Role.ADMINISTRATOR and not list(site.get_model_admin(Company).todos(operator))


def test_a_suspended_company_takes_on_nothing_and_its_offer_counts_only_once_that_is_lifted(operator, client_of):
    first, second = auctions.bidders()
    auction = auctions.open_auction()
    first.bid(auction, (30, 40))
    second.bid(auction, (36, 50))
    client_of(operator).post(task(first.actor, "suspend"), WHY)

    for act in (lambda: first.bid(auction, (30, 39)), lambda: register.qualified_unit(first.actor, 5)):
        with pytest.raises(Refused, match="is suspended"):
            act()
    assert not handover.can_receive(Unit.objects.get(pk=first.unit.pk))
    assert WHY["reason"] in client_of(first.actor).get("/").text
    assert api.caller(first.actor).get("alerts/waiting/").status_code == 200
    assert auctions.close(auction).awarded_mw == 30  # 36 / 1.2

    companies.lift_suspension(actor=operator, company=company_of(first.actor), **WHY)
    terms = {"requirement_mw": Decimal(50), "max_price": None, "budget": None}
    assert clearings.clear_again(actor=operator, auction=auction, **terms, **WHY).awarded_mw == 50
    companies.suspend(actor=operator, company=company_of(second.actor), **WHY)
    with pytest.raises(Refused, match="CEMER01 is suspended"):
        auctions.finalise(auction)
    companies.lift_suspension(actor=operator, company=company_of(second.actor), **WHY)
    auctions.finalise(auction)
    companies.suspend(actor=operator, company=company_of(second.actor), **WHY)
    assert auction.awards.count() == 2 and list(verification.problems()) == []


def test_a_suspension_reaches_the_other_services(operator):
    actor, season = participants.company("HIDR"), interruptibility.season()
    hydro, supply = reserves.qualified_provider(actor), interruptibility.provider(actor, season)
    acts = (
        lambda: reserves.offer(hydro, reserves.proposal(hydro, "a", 5, 1)),
        lambda: seasons.bid(actor=actor, provider=supply, prices={5: [Decimal(1000)]}),
    )
    for act in acts:
        act()
    companies.suspend(actor=operator, company=company_of(actor), **WHY)
    for act in acts:
        with pytest.raises(Refused, match="is suspended"):
            act()
    assert not bids.offers(actor).exists()
    clock.move_to(season.bids_until)
    seasons.clear(actor=operator, season=season)
    assert not supply.awards.exists()


def test_a_company_admitted_in_error_loses_all_and_may_apply_again(operator, client_of):
    wrong = participants.company("FORJ")
    entry, program, nif = register.entry(1, 10), api.caller(wrong), company_of(wrong).nif
    register.qualified_unit(wrong, entry)
    client_of(operator).post(task(wrong, "revoke"), WHY)
    assert program.get("units/").status_code == 401 and client_of(wrong).get("/auctions/").status_code == 403
    assert WHY["reason"] in client_of(wrong).get("/").text
    again = participants.company("FORJ", nif=nif)
    assert again.user_id == wrong.user_id and register.qualified_unit(again, entry).code == "FORJR02"


def test_the_admission_of_a_company_that_has_bid_stands(operator):
    first, _ = auctions.bidders()
    first.bid(auctions.open_auction(), (10, 40))
    with pytest.raises(Refused, match="Suspend it instead"):
        companies.revoke_admission(actor=operator, company=company_of(first.actor), **WHY)
