from collections.abc import Iterator

from market.foundation.access import Actor, Permission
from market.foundation.months import month_text
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local
from market.interruptibility import queries
from market.interruptibility.models import Provider, Season
from portal.pages.interruptibility.parts import url
from portal.web.navigation import Todo
from settlement.guarantees import queries as guarantees
from settlement.guarantees.models import Guarantee
from settlement.interruptibility.programmes import missing_hours


def todos(actor: Actor) -> Iterator[Todo]:
    qualified = queries.providers(actor).filter(state=Provider.State.QUALIFIED)
    if not qualified.exists():
        return
    if actor.can(Permission.FINANCE):
        yield from _guarantees(actor)
    if actor.can(Permission.TRADE) and Service.INTERRUPTIBILITY in services_on():
        for provider in qualified.filter(season__last_day__gte=clock.today()):
            awarded = provider.season.state == Season.State.AWARDED
            yield from _programme(provider) if awarded else _auction(actor, provider)


def _auction(actor: Actor, provider: Provider) -> Iterator[Todo]:
    season, pk = provider.season, provider.pk
    if not provider.adhered_at and actor.can(Permission.ADMINISTER):
        title = Text("Sign the adhesion contract of {supply}", supply=provider)
        yield Todo(f"adhere-{pk}", title, url("adhere", pk), season.bids_until)
    elif provider.adhered_at and season.takes_bids and not provider.bids.exists():
        yield Todo(
            f"prices-{pk}", Text("Lodge the prices of {supply}", supply=provider), url("bid", pk), season.bids_until
        )


def _programme(provider: Provider) -> Iterator[Todo]:
    month = add_months(clock.today(), 1)
    if month in provider.season.delivery.months and queries.awards_of(provider) and missing_hours(provider, month):
        title = Text("Send the programme of {supply} for {month}", supply=provider, month=month_text(month))
        yield Todo(
            f"programme-{provider.pk}-{month}", title, url("programme", provider.pk), queries.filing_closes(month)
        )


def _guarantees(actor: Actor) -> Iterator[Todo]:
    path = url("guarantees")
    for position in guarantees.positions(queries.providers(actor)):
        if position.shortfall:
            provider = position.requirement.provider
            title = Text("Lodge {amount} € more of guarantee for {supply}", amount=position.shortfall, supply=provider)
            yield Todo(f"cover-{provider.pk}", title, path, position.due_at, urgent=True)
    for row in guarantees.guarantees(actor).filter(state=Guarantee.State.ACCEPTED, replace_by__gte=clock.today()):
        title = Text("Replace {it} by {day}", it=row, day=row.replace_by)
        yield Todo(f"replace-{row.pk}", title, path, at_local(row.replace_by, 23, 59) if row.replace_by else None)
    for row in guarantees.assignments(actor).filter(state=Guarantee.State.PROPOSED):
        title = Text("{company} asks you to assign receipts as its guarantee", company=row.provider.unit.company)
        yield Todo(f"assign-{row.pk}", title, url("assignment", row.pk))
