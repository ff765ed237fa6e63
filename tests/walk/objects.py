"""What the walk needs and the demo lacks, added through operations; and the figures that must stay sealed."""

import io
import zipfile
from datetime import timedelta
from decimal import Decimal

from market.activations import distributors
from market.activations import operations as activations
from market.alerts import operations as alerts
from market.alerts import webhooks
from market.auctions.models import Auction
from market.auctions.operations import calls, offers
from market.auctions.rules.call import Call as AuctionCall
from market.auctions.rules.offers import Block
from market.claims import operations as claims
from market.customers import logins
from market.customers.models import Customer
from market.delivery.operations import transfers
from market.documents.operations import send_outage_document
from market.foundation import jobs
from market.foundation import operations as system
from market.foundation.access import SYSTEM
from market.foundation.errors import Problem
from market.foundation.queries import working_days
from market.foundation.tables.sources import Source
from market.foundation.text import verbatim
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local, floor
from market.foundation.time.service_calendar import ServiceCalendar
from market.interruptibility.models import Provider
from market.interruptibility.operations import auction as seasons
from market.interruptibility.operations import compliance, orders, qualification, requests
from market.interruptibility.rules.calls import Application, Call
from market.participants import operations as people
from market.participants.models import Company
from market.register.entries import Terms
from market.register.models import Unit
from market.register.operations import review, uploads
from market.reserves import queries as reserves
from market.reserves.bid_files import write_sheet
from market.reserves.models import Provider as ReserveUnit
from market.reserves.offers import Proposal
from market.reserves.operations import bidding
from market.reserves.product import Direction
from portal.demo import cast
from portal.demo.timeline import files_folder
from settlement.disqualification import operations as grounds
from settlement.guarantees import operations as guarantees
from settlement.metering import keys, refused_spreadsheets, sealing
from settlement.metering import operations as metering
from settlement.payments import details
from settlement.runs import operations as runs
from settlement.runs.adjustments.operations import add_adjustment
from settlement.runs.claims import KIND, reference
from settlement.runs.holds.operations import hold_unit, pause_month
from settlement.runs.models import Statement
from settlement.srad import operations as losses
from tests.builders import adoption, delivery, dispatch, files, live, participants, register
from tests.builders.reserves import pass_test
from tests.support.demo import person

BIDS = {  # by the company that alone may see them
    "FORJ": {"mw": Decimal(3719), "price": Decimal("193.57")},
    "ALUM": {"price": Decimal("73519.37")},
    "HIDR": {"mw": Decimal("43.7"), "price": Decimal("913.47")},
}
LIMITS = {"max_price": Decimal("187.63"), "budget": Decimal(17_654_321)}
SEASON_BUDGET = Decimal(8_765_431)
TOKENS = {}  # those that are stored only as a hash
EVIDENCE = ("parte.txt", b"Parte de la averia")


def administrator(code):
    return person(cast.MEMBERS[code].email())


def open_auction():
    return Auction.objects.get(state=Auction.State.CALLED)


def interruptibility_bidder():
    return Provider.objects.get(season__state="called", state="qualified")


def add_what_the_demo_lacks():
    forj, operator = administrator("FORJ"), person(cast.OPERATOR)
    _paperwork(forj, operator)
    _files(forj)
    _interruptibility(administrator("ALUM"), operator)
    _service(forj, operator)
    _decisions(forj, operator)
    adoption.send(adoption.rows(year=2025), operator)
    jobs.run_pending()


def lodge_sealed_figures():
    calls.set_limits(actor=person(cast.OPERATOR), auction=open_auction(), **LIMITS)
    with clock.stopped_at(clock.now() - 30 * DAY):  # no unit of the demo is large enough for an unmistakable MW
        unit = register.qualified_unit(administrator("FORJ"), register.entry(700, 4000, physical_unit="FORJ7"))
    blocks = [Block(BIDS["FORJ"]["mw"], BIDS["FORJ"]["price"], True)]
    offers.submit_offer(actor=administrator("FORJ"), auction=open_auction(), unit=unit, blocks=blocks)
    seasons.bid(actor=administrator("ALUM"), provider=interruptibility_bidder(), prices={5: [BIDS["ALUM"]["price"]]})
    _season_with_a_budget()
    bid = Proposal("b1", "HIDRB01", reserves.open_hours()[-1], Direction.UP, *BIDS["HIDR"].values(), Decimal(0))
    bidding.send_file(actor=administrator("HIDR"), name="ofertas.xlsx", content=write_sheet([bid]))
    jobs.run_pending()


def leave_a_job_waiting():
    large = Source.of("grande.csv", b"uf,time,mw\nFORJ1,2026-05-20T08:00:02Z,40" + b"\n" * 400_000)
    metering.send_files(actor=administrator("FORJ"), files=[large])


def _season_with_a_budget():
    first, figures = add_months(clock.today(), 9), map(Decimal, ("150000", "125000", "79.14", "0.952", "0.828"))
    days = (first, add_months(first, 6) - DAY, clock.now() + 100 * DAY)
    call = Call("Temporada siguiente", "interruptibility-2018", *days, 1, 3, *figures, budget=SEASON_BUDGET)
    season = seasons.call_season(actor=person(cast.OPERATOR), call=call)
    application = Application("Laminación de Bruma", cast.invented_cups(603), "Lugo", Decimal(2), 0, 1, True)
    qualification.apply(actor=administrator("ALUM"), season=season, application=application)


def _unit(code):
    return Unit.objects.get(code=code)


def _demo_file(name):
    return {"name": name, "content": (files_folder() / name).read_bytes()}


def _paperwork(forj, operator):
    TOKENS["invitation"] = people.invite(actor=forj, email="nueva@forj.example", role="viewer")
    logins.invite(actor=administrator("LUZA"), customer=Customer.objects.latest("pk"), email="otra@clientes.example")
    details.request_change(actor=forj, company=participants.company_of(forj), iban=cast.invented_iban(77))
    statement = Statement.objects.filter(unit__code="FORJR01", run__kind="advance", daily=False).latest("published_at")
    with clock.stopped_at(statement.published_at):
        about = {"kind": KIND.name, "reference": reference(statement)}
        claims.file_claim(actor=forj, text="Adjuntamos el detalle.", files=[EVIDENCE], **about)
    this_month = {"actor": SYSTEM, "month": clock.today(), "reason": "Así lo pide la resolución."}
    add_adjustment(unit=_unit("FORJR01"), amount=Decimal(100), ruling="R-1", **this_month)
    hold_unit(unit=_unit("FORJR01"), **this_month)
    pause_month(service="srad", **this_month)
    dismissed = claims.file_claim(actor=forj, text="Falta una hora.", **about)
    claims.decide(actor=operator, claim=dismissed, upheld=False, reply="No falta.")
    system.set_working_day(actor=operator, day=clock.today() + 200 * DAY, working=True, reason="Festivo trasladado")
    first_day = add_months(clock.today(), 12)
    losses.revise_losses(actor=operator, toll="6.1TD", first_day=first_day, percents=[Decimal(6)] * 6, source="Prueba")
    register.draft_unit(forj, 5)
    review.submit(actor=administrator("CEME"), unit=register.draft_unit(administrator("CEME"), 6))


def _files(forj):
    faulty = Source.of("telemedida.csv", b"uf,time,mw\nFORJ1,2026-05-20T08:00:00Z,mucho\n")
    sound = Source.of("telemedida.csv", b"uf,time,mw\nFORJ1,2026-05-20T08:00:01Z,40\n")
    for source in (sound, faulty):
        metering.send_files(actor=forj, files=[source])
    refused_spreadsheets.keep(actor=forj, source=faulty, problems=[Problem(verbatim("mucho"), file=faulty.name, row=2)])
    sheet = _demo_file("instalaciones-FORJR02.xlsx")
    uploads.send(actor=forj, terms=Terms(), **sheet)
    uploads.send(actor=forj, terms=Terms(), name="con-errores.xlsx", content=_with_wrong_cups(sheet["content"]))


def _with_wrong_cups(workbook):
    with zipfile.ZipFile(io.BytesIO(workbook)) as old:
        return files.zipped({name: old.read(name).replace(b"ES9999", b"ES9998") for name in old.namelist()})


def _interruptibility(alum, operator):
    smelter, foundry = Provider.objects.filter(awards__isnull=False).distinct().order_by("pk")
    outage = dispatch.unavailability(foundry.load, clock.now() - 5 * HOUR, clock.now() - 3 * HOUR)
    story = {"provider": foundry, "account": "Avería en la línea.", "file": EVIDENCE}
    compliance.plead_force_majeure(actor=alum, unavailability=outage, **story)
    compliance.record_breach(actor=operator, kind="relay", day=clock.today(), **story)
    money = {"actor": alum, "provider": foundry, "amount": Decimal(1000), "reference": "G-1"}
    guarantees.lodge(kind="cash", **money)
    with clock.stopped_at(at_local(foundry.season.first_day, 12)):
        guarantees.lodge(kind="assignment", assignor_code=smelter.unit.code, **money)
    asked = {"option": "B", "start": clock.now() + 3 * HOUR, "minutes": 30, "mw": Decimal(5), "reason": "Sobrecarga."}
    requests.ask(actor=administrator("DIST"), **asked)


def _service(forj, operator):
    unit, now = _unit("FORJR01"), clock.now()
    with clock.stopped_at(now.replace(day=10)):
        asked = delivery.ask_transfer(_unit("BRISR01"), "BRIS2", _unit("LUZAR01"), 3, add_months(clock.today(), 1))
    transfers.send_link_again(actor=administrator("BRIS"), transfer=asked, site_email="planta@vidrios.example")
    activations.record_load_shedding(actor=operator, unit=unit, start=now - 2 * HOUR, end=now - HOUR, note="Deslastre")
    distributors.assign_name(actor=operator, name=cast.DISTRIBUTOR, company=Company.objects.get(code="DIST"))
    alerts.send_test(actor=forj, unit=unit)
    webhooks.add_webhook(actor=forj, name="Centro", url="https://centro.forj.example/")  # unapproved, so never called
    send_outage_document(actor=administrator("HIDR"), **_demo_file("rr-indisponibilidad.xml"))
    start = now + timedelta(days=60)
    dispatch.plan(unit.physical_units.first(), start, start + 4 * HOUR, accepted=False)


def _decisions(forj, operator):
    """Rows on which more of the admin's tasks open."""
    first, day = add_months(clock.today(), 12), clock.today() + 280 * DAY
    calendar = ServiceCalendar(first, add_months(first, 6) - DAY, open_auction().calendar.windows, frozenset())
    later = {
        "name": "Borrador",
        "rules": "srad-2027",
        "calendar": calendar,
        "auction_day": working_days().shift(day, 1),
    }
    terms = {"requirement_mw": Decimal(80), "activation_hours": 20, "regulator_told_on": clock.today()}
    calls.draft_call(
        actor=operator, call=AuctionCall(**later, **terms, max_price=Decimal(95), budget=Decimal(20_000_000))
    )
    runs.resettle(actor=operator, service="reserves", month=add_months(clock.today(), -3), cause="Medida corregida")
    grounds.record_ground(actor=operator, unit=_unit("BRISR01"), ground="unreported", facts="Generación sin declarar.")
    orders.give_order(
        actor=operator,
        option="A",
        minutes=60,
        criterion="technical",
        reason="Falta de reserva.",
        providers=list(Provider.objects.filter(awards__isnull=False).distinct()),
    )
    pass_test(ReserveUnit.objects.latest("pk"), 10)
    start = floor(clock.now(), HOUR) + 3 * DAY
    files.store(keys.programme(_unit("FORJR01")), start, start + HOUR, 10, unit="MWh", actor=forj)
    live.post(
        live.centre(forj), [{"uf": "FORJ1", "time": (clock.now() + timedelta(seconds=29)).isoformat(), "mw": "30"}]
    )
    sealing.seal_day(_unit("FORJR01"), clock.today())
