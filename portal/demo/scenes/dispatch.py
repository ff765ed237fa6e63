"""Contacts, two activations with their acknowledgements, three plans and a failure."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import partial

from market.activations import operations as activations
from market.activations import orders
from market.activations.models import Dispatch
from market.alerts import contacts
from market.alerts import operations as alerts
from market.alerts.models import Alert
from market.foundation.tables.template import write_template
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.outages import operations as outages
from market.outages import sheets
from market.outages.rules import Terms
from market.register.models import PhysicalUnit, Unit
from portal.demo import cast
from portal.demo.timeline import Demo

_PROVIDERS = ("FORJ", "CEME", "LUZA", "BRIS")


def plan(demo: Demo) -> None:
    demo.at(at_local(demo.auction_day, 18), partial(_add_contacts, demo))
    demo.at(demo.working_day(demo.month(-3), 8, 18, 50), partial(_activate_first, demo))
    demo.at(demo.working_day(demo.month(-1), 6, 20, 5), partial(_activate_by_rotation, demo))
    failure = demo.working_day(demo.month(-3), 12, 9)
    demo.at(failure + timedelta(minutes=7), partial(_declare_failure, demo, failure))
    demo.at(demo.working_day(demo.month(-1), 12), partial(_file_plan, demo))
    demo.at(demo.now - timedelta(hours=3), partial(_leave_for_the_operator, demo))
    demo.files["indisponibilidades-FORJR01.xlsx"] = _workbook(demo)


def _workbook(demo: Demo) -> bytes:
    work, stop = demo.working_day(demo.month(2), 10, 8), demo.working_day(demo.month(1), 15, 16)
    rows = [
        {"physical_unit": "FORJ1", "start": work, "end": work + 10 * HOUR, "mw": Decimal(20), "reason": "Z03"},
        {"physical_unit": "FORJ2", "start": stop, "end": stop + 3 * HOUR, "mw": Decimal("7.5"), "reason": "B20"},
    ]
    return write_template("Indisponibilidades (demo)", sheets.COLUMNS, rows=rows)


def _uf(name: str) -> PhysicalUnit:
    return PhysicalUnit.objects.get(name=name, unit__code=f"{name[:4]}R01")


def _add_contacts(demo: Demo) -> None:
    for number, code in enumerate(_PROVIDERS, 1):
        phones, emails = [f"90000000{number}", f"70000000{number}"], [f"control@{code.lower()}.example"]
        contacts.save_contact(actor=demo.actor(code), name="Sala de control (demo)", phones=phones, emails=emails)
    contacts.save_contact(
        actor=demo.actor("FORJ"),
        name="Jefe de turno de la acería (demo)",
        phones=["900000011", "700000011"],
        emails=["turno@forj.example"],
        cups=cast.MEMBERS["FORJ"].sites[0].cups,
    )


def _activate_first(demo: Demo) -> None:
    units = list(Unit.objects.filter(code__in=["FORJR01", "CEMER01"]))
    reason = "Verificación de la reserva, con poca terciaria a subir en la punta de la tarde (demo)."
    _see_through(demo, activations.activate_units(actor=demo.operator, units=units, reason=reason))


def _activate_by_rotation(demo: Demo) -> None:
    reason = "Reserva terciaria a subir inferior a la requerida, tras el disparo de un grupo (demo)."
    _see_through(demo, activations.dispatch(actor=demo.operator, needed_mw=Decimal(25), reason=reason))


def _see_through(demo: Demo, order: Dispatch) -> None:
    end = order.activations.latest("end").end
    demo.at(order.ordered_at + timedelta(seconds=40), partial(_acknowledge, demo))
    demo.at(end, orders.release_ended)
    demo.at(end + timedelta(seconds=55), partial(_acknowledge, demo))


def _acknowledge(demo: Demo) -> None:
    for alert in Alert.objects.filter(acknowledged_at=None, expires_at__gt=clock.now(), unit__service="srad"):
        alerts.acknowledge(actor=demo.actor(alert.unit.company.code), alert=alert, set_point=alert.set_point)


def _declare_failure(demo: Demo, start: datetime) -> None:
    terms = Terms(start, start + 5 * HOUR, Decimal(10), "B18", "Avería del reductor del molino 2.")
    outages.declare_unavailability(actor=demo.actor("CEME"), physical_unit=_uf("CEME1"), terms=terms)


def _file_plan(demo: Demo) -> None:
    day = demo.month(1).replace(day=10)
    terms = Terms(at_local(day, 8), at_local(day, 14), Decimal(4), "Z01", "Revisión anual del tren de laminación.")
    filed = outages.file_plan(actor=demo.actor("FORJ"), physical_unit=_uf("FORJ2"), terms=terms)
    demo.at(clock.now() + 5 * HOUR, lambda: outages.accept_plan(actor=demo.operator, plan=filed))


def _leave_for_the_operator(demo: Demo) -> None:
    start = demo.working_day(demo.month(2), 5, 6)
    terms = Terms(start, start + 30 * HOUR, Decimal(8), "Z02", "Cambio de telas de la máquina de papel.")
    outages.file_plan(actor=demo.actor("BRIS"), physical_unit=_uf("BRIS1"), terms=terms)
    day = demo.month(2).replace(day=8)  # by then its allowance is forecast to have run out
    terms = Terms(at_local(day, 6), at_local(day.replace(day=12), 22), Decimal(10), "Z06", "Revisión del molino 1.")
    outages.file_plan(actor=demo.actor("CEME"), physical_unit=_uf("CEME1"), terms=terms)
