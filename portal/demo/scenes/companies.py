from datetime import timedelta
from functools import partial

from market.foundation.access import SYSTEM, Role
from market.foundation.operations import confirm_working_days
from market.foundation.time import clock
from market.participants import operations
from portal.demo import cast
from portal.demo.timeline import Demo

_COLLEAGUES = {Role.TRADER: "Marta Mercado", Role.FINANCE: "Félix Finanzas", Role.VIEWER: "Celia Consulta"}


def plan(demo: Demo) -> None:
    demo.at(demo.founded - timedelta(days=1), _hire_staff)
    demo.at(demo.now - timedelta(hours=1), partial(_confirm_holidays, demo))
    for member in cast.CAST:
        demo.at(demo.founded if member.admitted else demo.now - timedelta(hours=20), partial(_join, demo, member))
    demo.at(demo.founded, partial(_invite_colleagues, demo, cast.CAST[0]))
    demo.at(demo.founded, partial(_share_a_representative, demo))


def _hire_staff() -> None:
    for name, email, role in (
        ("Olga Operadora", cast.OPERATOR, Role.OPERATOR),
        ("Fermín Facturas", cast.OPERATOR_FINANCE, Role.OPERATOR_FINANCE),
        ("Sergio Supervisor", cast.SECOND_OPERATOR, Role.OPERATOR),
        ("Diana Despacho", cast.DISPATCHER, Role.DISPATCHER),
        ("Aurora Auditora", cast.AUDITOR, Role.AUDITOR),
    ):
        operations.add_staff(actor=SYSTEM, name=name, email=email, role=role, password=cast.PASSWORD, is_demo=True)


def _confirm_holidays(demo: Demo) -> None:
    confirm_working_days(actor=demo.operator, year=clock.today().year)


def _join(demo: Demo, member: cast.Member) -> None:
    person = f"Administración {member.code}"
    user = operations.apply(
        details=member.details, person=person, email=member.email(), password=cast.PASSWORD, is_demo=True
    )
    if member.admitted and user.company:
        operations.admit(actor=demo.operator, company=user.company)


def _invite_colleagues(demo: Demo, member: cast.Member) -> None:
    for role, name in _COLLEAGUES.items():
        token = operations.invite(actor=demo.actor(member.code), email=member.email(role), role=role)
        operations.accept_invitation(token=token, name=name, password=cast.PASSWORD, is_demo=True)


def _share_a_representative(demo: Demo) -> None:
    first, second = (
        operations.invite(actor=demo.actor(code), email=cast.REPRESENTATIVE, role=role)
        for code, role in (("CEME", Role.TRADER), ("BRIS", Role.FINANCE))
    )
    person = operations.accept_invitation(token=first, name="Gema Gestora", password=cast.PASSWORD, is_demo=True)
    operations.join(person=person, token=second)
