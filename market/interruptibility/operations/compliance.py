"""What the series cannot show: force majeure, relay and information breaches, and exclusions."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import attachment_faults, attachment_name, refuse
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.interruptibility import queries
from market.interruptibility.models import Exclusion, ForceMajeure, Provider, RecordedBreach
from market.interruptibility.operations.guards import hold, required_text
from market.outages.models import Unavailability
from market.participants import notices

File = tuple[str, bytes]  # name and content


def _evidence(account: str, file: File | None) -> dict[str, Any]:
    if file is None:
        return {"account": required_text(account, "account")}
    name, content = file
    refuse(attachment_faults(name, content, "file"))
    return {"account": required_text(account, "account"), "file_name": attachment_name(name), "file": content}


@operation
def plead_force_majeure(
    *, actor: Actor, provider: Provider, unavailability: Unavailability, account: str, file: File | None = None
) -> ForceMajeure:
    """Asks that an unplanned outage be excused as force majeure.

    Refuses an outage that is not an unplanned one of this supply and season, or is already pleaded, and faulty
    evidence.
    """
    hold(actor, Permission.TRADE, provider)
    found = queries.pleadable(provider).filter(pk=unavailability.pk).first()
    if found is None:
        raise Refused(Text("Choose an unplanned outage of this supply in this season."), field="unavailability")
    times = {"unavailability": found, "start": found.start, "end": found.end}
    if provider.pleas.filter(**times).exclude(state=ForceMajeure.State.REFUSED).exists():
        raise Refused(Text("Force majeure has already been pleaded for this outage."), field="unavailability")
    plea = ForceMajeure.objects.create(provider=provider, **times, **_evidence(account, file))
    audit.record(actor, "force_majeure.plead", plea, company_id=provider.company_id)
    return plea


@operation
def decide_force_majeure(*, actor: Actor, plea: ForceMajeure, accept: bool, reason: str) -> None:
    """Accepts or rejects a plea, and tells the provider why. Refuses an empty reason, and a plea already decided."""
    hold(actor, Permission.OPERATE, plea.provider)
    audit.lock(plea)
    if plea.state != ForceMajeure.State.PLEADED:
        raise Refused(Text("This application has already been decided."))
    state = ForceMajeure.State.ACCEPTED if accept else ForceMajeure.State.REFUSED
    provider, decision = plea.provider, required_text(reason, "reason")
    audit.update(actor, "force_majeure.decide", plea, company_id=provider.company_id, state=state, decision=decision)
    accepted, refused = (
        Text("Force majeure accepted: {plea}", plea=plea),
        Text("Force majeure refused: {plea}", plea=plea),
    )
    notices.tell_company(provider.company_id, accepted if accept else refused, verbatim(decision), path=provider.path)


@operation
def record_breach(
    *, actor: Actor, provider: Provider, kind: str, day: date, account: str, file: File | None = None
) -> RecordedBreach:
    """Records a relay or information breach. It is charged in the month of `day`, by a re-settlement if that is closed.

    Refuses any other kind, faulty evidence, and a day that is in the future or on which the supply held no award.
    """
    hold(actor, Permission.OPERATE, provider)
    season = provider.season
    if kind not in RecordedBreach.Kind.values:
        raise Refused(
            Text("Only relay and information breaches are recorded. The rest come from the data."), field="kind"
        )
    if not queries.awards_of(provider) or not season.first_day <= day <= min(season.last_day, clock.today()):
        raise Refused(Text("Give a day, not in the future, on which this supply held an award."), field="day")
    breach = RecordedBreach.objects.create(provider=provider, kind=kind, day=day, **_evidence(account, file))
    audit.record(actor, "breach.record", breach, company_id=provider.company_id, after={"kind": kind, "day": day})
    subject = Text("The operator has recorded a breach by {supply}", supply=provider)
    notices.tell_company(provider.company_id, subject, verbatim(breach.account), path=provider.path)
    return breach


@operation
def annul_breach(*, actor: Actor, breach: RecordedBreach, reason: str) -> None:
    """Makes a recorded breach count for nothing. Refuses an empty reason, and one that is already annulled."""
    provider = breach.provider
    hold(actor, Permission.OPERATE, provider)
    audit.lock(breach)
    if breach.annulled_at:
        raise Refused(Text("This breach has already been annulled."))
    values: dict[str, Any] = {"annulled_at": clock.now(), "annul_reason": required_text(reason, "reason")}
    audit.update(actor, "breach.annul", breach, company_id=provider.company_id, **values)
    subject = Text("The operator has annulled a breach by {supply}", supply=provider)
    notices.tell_company(provider.company_id, subject, verbatim(breach.annul_reason), path=provider.path)


@operation
def set_exclusions(*, actor: Actor, provider: Provider, grounds: Mapping[int, tuple[date, Text]]) -> None:
    """Makes these the supply's exclusions, lifting any other, and tells it of new ones. Only the operator may.

    `grounds` gives, by product, the month and the cause that the latest closed month shows.
    """
    require(actor, Permission.OPERATE)
    for lifted in provider.exclusions.exclude(product__in=list(grounds)):
        audit.record(actor, "exclusion.lift", lifted, company_id=provider.company_id)
        lifted.delete()
    for product, (month, cause) in grounds.items():
        exclusion, new = provider.exclusions.update_or_create(
            product=product, defaults={"month": month, "cause": cause}
        )
        if new:
            audit.record(actor, "exclusion.propose", exclusion, company_id=provider.company_id)
            subject = Text("{supply} is excluded from the {mw} MW product (INT-2)", supply=provider, mw=product)
            notices.tell_company(provider.company_id, subject, cause, path=provider.path)


@operation
def record_resolution(*, actor: Actor, provider: Provider, resolution: str, readmitted: bool) -> None:
    """Records how the ministry resolved the exclusions, and whether it readmits the supply (arts. 11.8, 11.9).

    Refuses an empty resolution, and a supply that has no exclusion.
    """
    hold(actor, Permission.OPERATE, provider)
    exclusions = list(Exclusion.objects.filter(provider=provider))
    if not exclusions:
        raise Refused(Text("This supply has no exclusion."))
    for exclusion in exclusions:
        values: dict[str, Any] = {"resolution": required_text(resolution, "resolution"), "readmitted": readmitted}
        audit.update(actor, "exclusion.resolve", exclusion, company_id=provider.company_id, **values)
