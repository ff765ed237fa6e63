"""From a supply point's application to its adhesion (arts. 6 and 7)."""

from decimal import Decimal
from typing import Any

from django.utils.text import slugify

from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import Provider, Season
from market.interruptibility.operations.guards import allow, hold, required_text
from market.interruptibility.rules import calls
from market.interruptibility.rules.calls import Application
from market.interruptibility.rules.terms import SMALL
from market.participants import notices
from market.participants.models import Company
from market.participants.queries import own_company
from market.register.models import PhysicalUnit, Unit
from market.register.operations import units


@operation
def apply(*, actor: Actor, season: Season, application: Application, distributor: Company | None = None) -> Provider:
    """Files a supply point's application for a season.

    Refuses a season already awarded, faulty terms, a second application, a supply that another unit holds, and a
    product from which an exclusion bars it.
    """
    allow(actor, Permission.TRADE)
    audit.lock(season)
    _before_awards(season)
    refuse(calls.application_problems(application, season.terms.large))
    if distributor and (distributor.kind, distributor.state) != (Company.Kind.DISTRIBUTOR, Company.State.ADMITTED):
        raise Refused(Text("Choose an admitted distributor, or none for the transmission grid."), field="distributor")
    company, cups = own_company(actor), identifiers.cups(application.cups)
    unit = _unit_for(actor, company, cups)
    if season.providers.filter(unit=unit, state__in=queries.LIVE).exists():
        raise Refused(Text("This supply point has already applied for this season."), field="cups")
    load = _physical_unit(unit, "C", PhysicalUnit.Kind.DEMAND)
    units.claim_supplies(actor=actor, physical_unit=load, cups=[cups], since=min(clock.now(), season.delivery.span[0]))
    blocks = application.large_blocks, application.small_blocks
    _check_not_barred(season, cups, *blocks)
    provider = Provider.objects.create(
        season=season,
        unit=unit,
        load=load,
        generator=_physical_unit(unit, "G", PhysicalUnit.Kind.GENERATION) if application.linked_generation else None,
        site=required_text(application.site, "site", 120),
        cups=cups,
        zone=required_text(application.zone, "zone", 80),
        distributor=distributor,
        pmax_mw=application.pmax_mw,
        large_blocks=application.large_blocks,
        small_blocks=application.small_blocks,
        offered_mw=application.offered_mw or calls.offered_mw(season.terms.large, *blocks)[1],
        **_group(application.business_group.strip() or company.name),
    )
    if unit.state != Unit.State.QUALIFIED:
        units.set_state(actor=actor, unit=unit, state=Unit.State.SUBMITTED)
    audit.record(actor, "interruptible.apply", provider, company_id=company.pk, after=vars(application))
    return provider


@operation
def qualify(*, actor: Actor, provider: Provider, large_blocks: int, small_blocks: int, business_group: str) -> None:
    """Qualifies the blocks that the applicant has justified, which may be fewer than it asked for (art. 7.1.c).

    Refuses an application already decided, a season already awarded, no block, more than were asked for, and a product
    from which an exclusion bars it.
    """
    _hold_undecided(actor, provider)
    _before_awards(provider.season)
    if not (0 <= large_blocks <= provider.large_blocks and 0 <= small_blocks <= provider.small_blocks):
        raise Refused(Text("Qualify no more blocks than were asked for."))
    most = calls.offered_mw(provider.season.terms.large, large_blocks, small_blocks)[1]
    if not most:
        raise Refused(Text("Qualify at least one block, or refuse the application."))
    _check_not_barred(provider.season, provider.cups, large_blocks, small_blocks)
    values = {"large_blocks": large_blocks, "small_blocks": small_blocks, "offered_mw": min(provider.offered_mw, most)}
    _update(actor, "qualify", provider, state=Provider.State.QUALIFIED, **values, **_group(business_group))
    units.set_state(
        actor=actor, unit=provider.unit, state=Unit.State.QUALIFIED, qualified_mw=Decimal(provider.offered_mw)
    )
    advice = Text("Sign the adhesion contract to take part in the auction.")
    _tell(provider, Text("{supply} is qualified for interruptibility", supply=provider), advice)


@operation
def refuse_application(*, actor: Actor, provider: Provider, reason: str) -> None:
    """Turns an application down, and tells the company why. Refuses an empty reason, and one already decided."""
    _hold_undecided(actor, provider)
    _update(actor, "refuse", provider, state=Provider.State.REFUSED, decision=required_text(reason, "reason"))
    _free_if_idle(actor, provider.unit, Unit.State.REFUSED)
    _tell(provider, Text("The application of {supply} was refused", supply=provider), verbatim(provider.decision))


def can_withdraw(provider: Provider) -> bool:
    """Adhesion binds a bidder from the close of bids, and a winner to the end of the delivery (art. 7.2)."""
    season = provider.season
    if provider.state not in queries.LIVE or provider.unit.state == Unit.State.WITHDRAWN:
        return False
    if provider.awards.exists():
        return clock.today() > season.last_day
    return season.takes_bids or season.state == Season.State.AWARDED or not provider.bids.exists()


@operation
def withdraw(*, actor: Actor, provider: Provider) -> None:
    """Frees the supply point for other services, unless another season holds it. A past season keeps its awards.

    Refuses one that is already out, and while a bid or an award binds it.
    """
    hold(actor, Permission.TRADE, provider)
    if not can_withdraw(provider):
        raise Refused(Text("This supply point cannot be withdrawn while a bid or an award binds it."))
    if not provider.awards.exists():
        _update(actor, "withdraw", provider, state=Provider.State.WITHDRAWN)
    _free_if_idle(actor, provider.unit, Unit.State.WITHDRAWN)


@operation
def adhere(*, actor: Actor, provider: Provider, signatory: str) -> None:
    """Signs the adhesion contract, without which a supply cannot bid.

    Refuses a supply that is not qualified or has signed already, a season already awarded, and an empty signatory.
    """
    hold(actor, Permission.ADMINISTER, provider)
    if provider.state != Provider.State.QUALIFIED or provider.adhered_at:
        raise Refused(Text("The contract is signed once, after the supply point is qualified."))
    _before_awards(provider.season)
    _update(actor, "adhere", provider, adhered_at=clock.now(), adhered_by=required_text(signatory, "signatory", 120))


def can_adjust_pmax(provider: Provider) -> bool:
    """P.O. 15.2 §7: after the results and before the delivery, for a winner of less than it qualified for."""
    won = sum(award.mw for award in queries.awards_of(provider))
    return 0 < won < provider.offered_mw and clock.arrival_day() < provider.season.first_day


@operation
def ask_pmax(*, actor: Actor, provider: Provider, pmax_mw: Decimal) -> None:
    """Asks the operator to adjust Pmax.

    Refuses unless `can_adjust_pmax`, and a figure that the consumption justified would not cover.
    """
    hold(actor, Permission.TRADE, provider)
    if not can_adjust_pmax(provider):
        raise Refused(Text("Pmax is adjusted before the delivery, by a winner of fewer blocks than it qualified for."))
    # The consumption that was justified, Pmax plus all the blocks, must still cover Pmax plus those won.
    most = provider.pmax_mw + provider.offered_mw - sum(award.mw for award in queries.awards_of(provider))
    if not 0 <= pmax_mw <= most:
        raise Refused(Text("Give a figure from 0 to {most}.", most=most.normalize()), field="pmax_mw")
    _update(actor, "ask_pmax", provider, asked_pmax_mw=pmax_mw)


@operation
def decide_pmax(*, actor: Actor, provider: Provider, accept: bool, reason: str) -> None:
    """Accepts or rejects the adjustment of Pmax, and tells the provider why.

    Refuses an empty reason, if none is waiting, and an acceptance once the delivery has begun.
    """
    hold(actor, Permission.OPERATE, provider)
    if provider.asked_pmax_mw is None:
        raise Refused(Text("No adjustment of Pmax is waiting."))
    if accept and clock.today() >= provider.season.first_day:
        raise Refused(Text("The delivery has begun, so Pmax can no longer change."))
    values: dict[str, object] = {"asked_pmax_mw": None, "decision": required_text(reason, "reason")}
    if accept:
        won = sum(award.mw for award in queries.awards_of(provider))
        values |= {"pmax_mw": provider.asked_pmax_mw, "offered_mw": won}
    _update(actor, "decide_pmax", provider, **values)
    subject = Text("Pmax of {supply} is {mw} MW", supply=provider, mw=provider.pmax_mw.normalize())
    _tell(provider, subject, verbatim(provider.decision))


@operation
def regroup(*, actor: Actor, provider: Provider, business_group: str) -> None:
    """Corrects the business group to which a supply belongs. Refuses an empty or overlong name."""
    hold(actor, Permission.OPERATE, provider)
    _update(actor, "regroup", provider, **_group(business_group))


def _group(name: str) -> dict[str, str]:
    """Case, accents and punctuation do not make another group."""
    name = required_text(name, "business_group", 140)
    return {"business_group": name, "group_key": (slugify(name).replace("-", "") or name)[:200]}


def _unit_for(actor: Actor, company: Company, cups: str) -> Unit:
    earlier = Provider.objects.filter(cups=cups, unit__company=company).first()
    if earlier:
        return earlier.unit
    return units.create_unit(actor=actor, company=company, service=Service.INTERRUPTIBILITY, letter="I")


def _physical_unit(unit: Unit, letter: str, kind: str) -> PhysicalUnit:
    return PhysicalUnit.objects.get_or_create(unit=unit, name=f"{unit.code}{letter}", defaults={"kind": kind})[0]


def _before_awards(season: Season) -> None:
    if season.state == Season.State.AWARDED:
        raise Refused(Text("This season has already been awarded."))


def _check_not_barred(season: Season, cups: str, large_blocks: int, small_blocks: int) -> None:
    barred = queries.barred(season)
    for product, asked in ((season.terms.large, large_blocks), (SMALL, small_blocks)):
        if asked and (cups, product) in barred:
            message = Text("An exclusion last season bars this supply from the {mw} MW product (INT-2).", mw=product)
            raise Refused(message, field="small_blocks" if product == SMALL else "large_blocks")


def _hold_undecided(actor: Actor, provider: Provider) -> None:
    hold(actor, Permission.OPERATE, provider)
    if provider.state != Provider.State.APPLIED:
        raise Refused(Text("This application has already been decided."))


def _free_if_idle(actor: Actor, unit: Unit, state: str) -> None:
    if not Provider.objects.filter(unit=unit, state__in=queries.LIVE, season__last_day__gte=clock.today()).exists():
        units.set_state(actor=actor, unit=unit, state=state)


def _update(actor: Actor, action: str, provider: Provider, **values: Any) -> None:
    audit.update(actor, f"interruptible.{action}", provider, company_id=provider.company_id, **values)


def _tell(provider: Provider, subject: Text, body: Text) -> None:
    notices.tell_company(provider.company_id, subject, body, path=provider.path)
