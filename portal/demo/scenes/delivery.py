from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from stdnum.eu import eic

from market.auctions.models import Award
from market.delivery import queries, site_links
from market.delivery.models import Transfer
from market.delivery.operations import registration, requests, transfers
from market.foundation.time.local import at_local
from market.register.models import Unit
from portal.demo.timeline import Demo

CONTROL_CENTRE = "Centro de Control Ejemplo (demo)"


def invented_eic(name: str) -> str:
    bodies = (f"99W{name:-<11.11}{digit}" for digit in "01")  # no issuing office has the number 99
    return next(code for body in bodies if not (code := body + eic.calc_check_digit(body)).endswith("-"))


def plan(demo: Demo) -> None:
    demo.at(at_local(demo.auction_day, 16), partial(_register_winners, demo))
    moved_on = demo.month(-2).replace(day=16)
    demo.at(at_local(demo.month(-3).replace(day=10), 10), partial(_transfer, demo, moved_on))
    demo.at(demo.now - timedelta(hours=5), partial(_ask_toll, demo))


def _register_winners(demo: Demo) -> None:
    for award in Award.objects.filter(auction__first_day=demo.first_day).select_related("unit__company", "auction"):
        unit, actor = award.unit, demo.actor(award.unit.company.code)
        codes = {uf.name: invented_eic(uf.name) for uf in unit.physical_units.all()}
        registration.register_up(
            actor=actor, unit=unit, auction=award.auction, eic=invented_eic(unit.code), physical_unit_eics=codes
        )
        link = requests.ask_link(actor=actor, unit=unit, day=demo.first_day, control_centre=CONTROL_CENTRE)
        requests.approve(actor=demo.operator, request=link)


def _transfer(demo: Demo, day: date) -> None:
    member = queries.memberships(at_local(day)).filter(installation__name="Vidrios del Marjal").first()
    if member is None:
        return
    transfer = transfers.ask(
        actor=demo.actor("LUZA"),
        installation=member.installation,
        destination="BRISR01",
        mw=Decimal(3),
        day=day,
        site_email="planta@vidrios.example",
    )
    demo.at(transfer.asked_at + timedelta(days=1), partial(_consent, demo, transfer))
    approve = partial(transfers.approve, actor=demo.operator, transfer=transfer, day=day)
    demo.at(transfer.asked_at + timedelta(days=3), approve)


def _consent(demo: Demo, transfer: Transfer) -> None:
    transfers.agree_as_destination(actor=demo.actor("BRIS"), transfer=transfer, physical_unit="BRIS2")
    transfers.answer_as_site(token=site_links.token(transfer), name="Vera Vidal, directora de planta", agrees=True)


def _ask_toll(demo: Demo) -> None:
    """Left for the visitor to decide."""
    note = "El contrato de acceso de la molienda es 6.2TD (conexión a 66 kV)."
    unit = Unit.objects.get(code="CEMER01")
    requests.ask_toll(actor=demo.actor("CEME"), unit=unit, day=demo.month(3), toll="6.2TD", note=note)
