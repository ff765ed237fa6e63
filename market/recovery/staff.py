"""Four eyes on who may be the second person: nobody gives themselves another account that can approve."""

from collections.abc import Callable

from market.approvals import queries as approvals
from market.approvals.acts import four_eyes
from market.approvals.effects import Effect, Line
from market.foundation.access import Actor, Permission, Role
from market.foundation.audit import operation
from market.foundation.text import Text
from market.participants import operations, queries
from market.participants.models import User

APPROVERS = (Role.OPERATOR, Role.OPERATOR_FINANCE)


def _has_a_second_person() -> bool:
    """A deactivated account counts, so that nobody can make themselves the only one."""
    return User.objects.filter(role__in=APPROVERS).count() > 1


def _invites_an_approver(role: str, **_: object) -> bool:
    return role in APPROVERS and _has_a_second_person()


def _of_invitation(do: Callable[[], object], *, email: str, role: str) -> Effect:
    do()
    summary = Text(
        "{email} is invited as “{role}”, and can then approve what others ask for. Make sure that the address is a "
        "colleague's, and no second one of whoever asks.",
        email=email,
        role=Role(role).label,
    )
    return Effect(summary)


@operation
@four_eyes(
    "staff.invite", Text("Inviting someone who can approve"), Permission.OPERATE, _of_invitation, _invites_an_approver
)
def invite(*, actor: Actor, email: str, role: str) -> str:
    """Invites a colleague, and refuses what `participants.operations.invite` does.

    A role that can approve needs a second person, except while the first operator is alone.
    """
    return operations.invite(actor=actor, email=email, role=role)


def _changes_who_approves(user: User, role: str, is_active: bool, **_: object) -> bool:
    """Deactivating someone never waits."""
    changes = role != user.role or (is_active and not user.is_active)
    return changes and (role in APPROVERS or user.role in APPROVERS) and _has_a_second_person()


def _of_access(do: Callable[[], object], *, user: User, role: str, is_active: bool, **_: object) -> Effect:
    names = {"email": user.email, "old": Role(user.role).label, "new": Role(role).label}
    lines = [] if user.is_active else [Line(Text("This account has been deactivated."))]
    do()
    if is_active:
        return Effect(Text("{email}, until now “{old}”, may sign in as “{new}”.", **names), lines)
    return Effect(Text("{email}, until now “{old}”, becomes “{new}” and may not sign in.", **names))


@operation
@four_eyes("staff.access", Text("Changing who can approve"), Permission.OPERATE, _of_access, _changes_who_approves)
def change_access(*, actor: Actor, user: User, role: str, is_active: bool, **tokens: list[int]) -> None:
    """Changes a person's role or access, and refuses what `participants.operations.change_access` does.

    A change in who can approve needs a second person, except a deactivation or while the first operator is alone.
    """
    operations.change_access(actor=actor, user=user, role=role, is_active=is_active, **tokens)


def may_read_links_for(actor: Actor, email: str) -> bool:
    """Whether email kept for want of a mail server may show this actor the links that sign its reader in.

    Of an approver's, only an invitation that a colleague sent, to pass it on. `add_operator` prints its own link.
    """
    if not approvals.binds(actor):
        return True
    approver = {"email": email, "role__in": APPROVERS}
    colleagues = User.objects.filter(company=None).exclude(email=actor.name).values("email")
    invited = queries.open_invitations().filter(**approver).exclude(sent_by__in=colleagues)
    return not (User.objects.filter(**approver).exists() or invited.exists())
