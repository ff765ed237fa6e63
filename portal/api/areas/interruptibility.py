from decimal import Decimal
from typing import Annotated, Any, NotRequired, TypedDict, Unpack

from django.db.models import QuerySet
from django.http import HttpResponseBase

from market.activations import distributors
from market.credentials.scopes import PROVIDER_SCOPES, Scope
from market.foundation.access import Actor
from market.foundation.errors import NotFound
from market.foundation.numbers import cents
from market.foundation.tables.sources import Source
from market.interruptibility import queries
from market.interruptibility.models import Award, Bid, Exclusion, ForceMajeure, Provider, RecordedBreach, Season
from market.interruptibility.operations import auction, compliance, qualification
from market.interruptibility.rules.auction import Lot
from market.interruptibility.rules.calls import Application
from market.outages.models import Unavailability
from market.outages.queries import unavailabilities
from market.participants.models import Company
from portal.api.files import table_bytes
from portal.api.routes import ANY_FILE, Area, Page, among
from portal.api.shapes import shape
from portal.web.downloads import download

area = Area("interruptibility", "Seasons, supply points, orders and guarantees (INT-1 to INT-5).", Scope.REGISTER)
_SEALED = [Scope.BIDS]


OwnUnavailability = Annotated[Unavailability, among(unavailabilities)]

Distributor = Annotated[Company, among(lambda actor: distributors.companies())]


class Applying(TypedDict):
    site: str
    cups: str
    zone: str
    pmax_mw: Decimal
    large_blocks: int
    small_blocks: int
    meets_requirements: bool
    offered_mw: NotRequired[int]
    business_group: NotRequired[str]
    linked_generation: NotRequired[bool]


def _totals(season: Season) -> list[dict[str, Any]]:
    totals = queries.published_totals(season)
    return [{"product": product, "mw": Decimal(mw), "mean_price": cents(price)} for product, mw, price in totals]


def whole_mw(name: str) -> tuple[type, Any]:
    """Blocks are whole MW, and still a string like every other power."""
    return Decimal, lambda row: getattr(row, name)


# INT-1: never `budget`.
SeasonShape = shape(
    "Season",
    Season,
    "id name rules state first_day last_day bids_until takes_bids tertiary_price ka kb kc",
    lots=[shape("Lot", Lot, "product blocks start_price")],
    awarded=([shape("SeasonTotal", product=int, mw=Decimal, mean_price=Decimal)], _totals),
)
SupplyShape = shape(
    "Supply",
    Provider,
    "id season unit unit_code=unit.code load generator site cups zone distributor business_group pmax_mw "
    "asked_pmax_mw large_blocks small_blocks state decision applied_at adhered_at adhered_by",
    offered_mw=whole_mw("offered_mw"),
)
WholeSupply = shape(
    "SupplyInFull",
    extends=SupplyShape,
    awards=([shape("SupplyAward", Award, "product price", mw=whole_mw("mw"))], queries.awards_of),
    exclusions=[shape("Exclusion", Exclusion, "product month cause resolution readmitted")],
)
BidShape = shape("SupplyBid", Bid, "id received_at", prices=dict[str, list[Decimal]])
_EVIDENCED = "id supply=provider account file_name recorded_at"
BreachShape = shape("Breach", RecordedBreach, f"{_EVIDENCED} kind day annulled_at annul_reason")
PleaShape = shape("ForceMajeure", ForceMajeure, f"{_EVIDENCED} unavailability start end state decision")

seasons = area.resource(
    "interruptibility/seasons/", queries.seasons, SeasonShape, "Seasons, with their calls.", scopes=PROVIDER_SCOPES
)
supplies = area.resource(
    "interruptibility/supplies/",
    queries.providers,
    SupplyShape,
    "Each supply point in each season.",
    "season unit state",
    WholeSupply,
    scopes=PROVIDER_SCOPES,
)


@area.get("interruptibility/distributors/", Page(shape("Distributor", Company, "id name")))
def list_distributors(actor: Actor) -> QuerySet[Company]:
    """The distributors that an application can name."""
    return distributors.companies()


@seasons.post("apply/", supplies, status=201)
def apply_with_supply(
    actor: Actor,
    season: Season,
    *,
    distributor: Distributor | None = None,
    **stated: Unpack[Applying],
) -> Provider:
    """Apply with a supply point. With no `distributor` it is on the transmission grid."""
    return qualification.apply(actor=actor, season=season, application=Application(**stated), distributor=distributor)


@supplies.post("adhere/", scopes=[Scope.ADMINISTER])
def sign_adhesion(actor: Actor, provider: Provider, *, signatory: str) -> None:
    """Sign the adhesion contract, for good."""
    qualification.adhere(actor=actor, provider=provider, signatory=signatory)


@supplies.post("pmax/")
def ask_pmax(actor: Actor, provider: Provider, *, pmax_mw: Decimal) -> None:
    """Ask for a new Pmax, having won fewer blocks than were qualified."""
    qualification.ask_pmax(actor=actor, provider=provider, pmax_mw=pmax_mw)


@supplies.post("withdraw/")
def withdraw_supply(actor: Actor, provider: Provider) -> None:
    """Withdraw the supply point. Its bid lapses."""
    qualification.withdraw(actor=actor, provider=provider)


@supplies.get("bids/", Page(BidShape), scopes=_SEALED)
def list_supply_bids(actor: Actor, provider: Provider) -> QuerySet[Bid]:
    """The prices lodged, by the MW of each product. The first is in force."""
    return queries.bids(actor, provider)


@supplies.post("bids/", BidShape, status=201, scopes=_SEALED)
def lodge_prices(actor: Actor, provider: Provider, *, large: list[Decimal], small: list[Decimal]) -> Bid:
    """Lodge a withdrawal price, in €/MW a year, for each block wanted. Two empty lists leave the auction (INT-1)."""
    prices = {product: own for product, own in zip(provider.season.terms.products, (large, small), strict=True) if own}
    return auction.bid(actor=actor, provider=provider, prices=prices)


breaches = area.resource(
    "interruptibility/breaches/",
    queries.breaches,
    BreachShape,
    "Breaches that the operator recorded.",
    "supply=provider",
)
_PLEADING = (Scope.READ, Scope.OUTAGES)
pleas = area.resource(
    "interruptibility/pleas/", queries.pleas, PleaShape, "Pleas of force majeure.", "supply=provider", scopes=_PLEADING
)


@supplies.post("force-majeure/", pleas, status=201, scopes=[Scope.OUTAGES])
def plead_force_majeure(
    actor: Actor,
    provider: Provider,
    *,
    unavailability: OwnUnavailability,
    account: str,
    file: Source | None = None,
) -> ForceMajeure:
    """Plead force majeure for a declared unavailability, with a file of evidence if there is one."""
    evidence = (file.name, table_bytes(file)) if file else None
    return compliance.plead_force_majeure(
        actor=actor, provider=provider, unavailability=unavailability, account=account, file=evidence
    )


@breaches.get("evidence/", ANY_FILE, name="download_breach_evidence")
@pleas.get("evidence/", ANY_FILE, name="download_plea_evidence", scopes=_PLEADING)
def _evidence(actor: Actor, row: RecordedBreach | ForceMajeure) -> HttpResponseBase:
    """Its file of evidence, if it has one."""
    if not row.file_name:
        raise NotFound
    return download(row.file_name, row.file)
