"""What becomes of the tokens of a person who stops being an administrator: they may still know each secret."""

from collections.abc import Collection

from market.credentials import operations, queries
from market.credentials.models import Token
from market.foundation import audit
from market.foundation.access import SYSTEM, Actor, Permission, Role
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.participants import notices
from market.participants.models import User
from market.participants.operations import cancel_invitations
from market.participants.queries import all_open_invitations, people


def decide_tokens(actor: Actor, user: User, keep: Collection[int], revoke: Collection[int]) -> None:
    """Inside `change_access`. A token that stays passes to the administrator who kept it."""
    tokens = list(queries.kept_by(user))
    for field, named in (("keep_tokens", keep), ("revoke_tokens", revoke)):
        if not set(named) <= {token.pk for token in tokens} or set(keep) & set(revoke):
            raise Refused(Text("Name only this person's active tokens, and each of them once."), field=field)
    own_doing = actor.user_id == user.pk or actor.name in {token.as_actor().name for token in tokens}
    if own_doing and any(token.pk in keep and not token.is_link for token in tokens):
        raise Refused(Text("Only another administrator can choose to keep this person's tokens."), field="keep_tokens")
    keeper = actor.name if actor.user_id and not (actor.is_staff or own_doing) else ""
    for token in tokens:
        if token.pk in keep or (token.is_link and token.pk not in revoke):
            audit.update(actor, "token.keep", token, company_id=token.company_id, keeper=keeper)
            subject = Text("The API token {name} goes on working", name=token)
            body = Text("{who} is no longer an administrator, and may know its secret. Replace it soon.", who=user.name)
            notices.tell_company(token.company_id, subject, body, who=Permission.ADMINISTER, path="/tokens/")
        else:
            operations.revoke_token(actor=actor, token=token)


def catch_up() -> None:
    """For those who left under version 0.1, or while a request of theirs was in flight.

    Nobody is there to choose, so every token that the operator approved as a control centre's stays.
    """
    held = {*queries.active(Token.objects.all()).values_list("company", "keeper")}
    held |= {*all_open_invitations().values_list("company", "sent_by")}
    managers = {"is_active": True, "role__in": [Role.ADMINISTRATOR, Role.OPERATOR]}
    for user in people().filter(email__in={name for _, name in held}).exclude(**managers):
        if (user.company_id, user.email) in held:
            _see_off(user)


@operation
def _see_off(user: User) -> None:
    audit.lock(user)
    if not user.manages_people:
        cancel_invitations(SYSTEM, company=user.company_id, sent_by=user.email)
        centres = queries.kept_by(user).filter(control_centre=Token.Centre.APPROVED)
        decide_tokens(SYSTEM, user, list(centres.values_list("pk", flat=True)), ())
