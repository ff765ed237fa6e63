"""Who leaves, leaves: their invitations and tokens go with them."""

import pytest

from market.credentials import leaving
from market.credentials.models import Token
from market.foundation.access import Role
from market.foundation.errors import Refused
from market.foundation.models import Notice
from market.participants import operations, queries
from market.participants.models import User
from tests.builders import api, participants
from tests.builders.participants import user_of


@pytest.fixture
def pair(db):
    """Two administrators: one who goes, and one who stays."""
    goes = participants.company()
    return goes, participants.colleague(goes, Role.ADMINISTRATOR)


def live():
    return {token.pk for token in Token.objects.all() if token.is_active}


def remove(actor, person, **chosen):
    operations.change_access(actor=actor, user=user_of(person), role=Role.ADMINISTRATOR, is_active=False, **chosen)


@pytest.mark.parametrize(("role", "is_active"), [(Role.ADMINISTRATOR, False), (Role.TRADER, True)])
def test_removal_or_demotion_ends_tokens_and_invitations_but_not_a_link(pair, client, role, is_active):
    goes, stays = pair
    program, link, others = api.caller(goes), api.caller(goes, "data", "alerts"), api.caller(stays)
    sent = operations.invite(actor=goes, email="friend@forj.example", role=Role.ADMINISTRATOR)
    program.post("invitations/", {"email": "by-token@forj.example", "role": "administrator"})
    operations.invite(actor=stays, email="colleague@forj.example", role=Role.VIEWER)

    operations.change_access(actor=stays, user=user_of(goes), role=role, is_active=is_active)

    back = {"role": "administrator", "is_active": True}
    assert program.get("offers/").status_code == program.send("PUT", f"people/{goes.user_id}/", back).status_code == 401
    assert link.get("alerts/waiting/").status_code == others.get("offers/").status_code == 200
    assert client.get(f"/invitation/{sent}/").status_code == 409
    assert [invitation.email for invitation in queries.open_invitations()] == ["colleague@forj.example"]


def test_the_page_offers_each_choice_and_a_kept_token_goes_with_whoever_kept_it(pair, client_of, operator):
    goes, stays = pair
    kept, lost, link = (api.token(goes, *scopes)[0].pk for scopes in (["bids"], ["read"], ["data"]))
    page, client = f"/company/people/{goes.user_id}/", client_of(stays)
    fields = client.get(page).context["form"].fields
    assert [{pk for pk, _ in fields[name].choices} for name in ("keep_tokens", "revoke_tokens")] == [
        {kept, lost},
        {link},
    ]
    client.post(page, {"role": "administrator", "keep_tokens": [kept], "revoke_tokens": [link]})
    assert live() == {kept}
    remove(operator, stays)
    assert live() == set()


def test_nobody_keeps_their_own_token_or_names_anothers(pair):
    goes, stays = pair
    (own, secret), others = api.token(goes), api.token(stays)[0]
    for actor, chosen in ((goes, {"keep_tokens": [own.pk]}), (stays, {"revoke_tokens": [others.pk]})):
        with pytest.raises(Refused):
            remove(actor, goes, **chosen)
    body = {"role": "viewer", "is_active": False, "keep_tokens": [own.pk]}
    assert api.problems(api.Caller(secret).send("PUT", f"people/{goes.user_id}/", body), 400)[0][0] == "keep_tokens"
    assert user_of(goes).is_active and live() == {own.pk, others.pk}


def test_an_operator_who_is_demoted_loses_their_invitations(operator):
    other = participants.colleague(operator, Role.OPERATOR)
    operations.invite(actor=other, email="friend@operator.example", role=Role.OPERATOR)
    operations.change_access(actor=operator, user=user_of(other), role=Role.AUDITOR, is_active=True)
    assert not queries.open_invitations().exists()


def test_what_was_left_by_someone_removed_before_the_upgrade_ends_except_a_control_centres_token(pair):
    goes, stays = pair
    api.token(goes, "bids")
    centre, others = api.token(goes, "data", "read", control_centre=True)[0], api.token(stays)[0]
    operations.invite(actor=goes, email="friend@forj.example", role=Role.ADMINISTRATOR)
    User.objects.filter(pk=goes.user_id).update(is_active=False)
    for _ in range(2):
        leaving.catch_up()
    assert live() == {centre.pk, others.pk} and not queries.open_invitations().exists()
    assert sum("goes on working" in str(notice.subject) for notice in Notice.objects.all()) == 1
