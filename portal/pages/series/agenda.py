from collections.abc import Iterator

from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local, local_day
from market.register.queries import units
from portal.pages.series.parts import unit_coverage_url
from portal.web.navigation import Todo
from settlement.metering import coverage, queries
from settlement.metering.models import Upload
from settlement.metering.series import Kind


def todos(actor: Actor) -> Iterator[Todo]:
    if actor.can(Permission.SEND_DATA):
        yield from unconfirmed(actor)
        yield from lacking(actor, Kind.PROGRAMME)


def unconfirmed(actor: Actor) -> Iterator[Todo]:
    for upload in queries.uploads(actor).filter(state=Upload.State.PREVIEW, company=actor.company_id)[:5]:
        yield Todo(f"series-{upload.pk}", Text("Confirm or discard {name}", name=upload.name), upload.path)


def lacking(actor: Actor, kind: Kind) -> Iterator[Todo]:
    """Activations of this month and the last that cannot be settled for want of a programme, or of prices."""
    own = units(actor)
    gaps = coverage.activation_gaps(own, at_local(add_months(clock.today(), -1)), clock.now())
    found = {pk: need.missing[0][0] for pk, needs in gaps.items() for need in needs if need.kind is kind}
    for unit in own.filter(pk__in=found) if found else ():
        day = local_day(found[unit.pk])
        if kind is Kind.PROGRAMME:
            title = Text("The programme of {unit} is missing for its activation of {day}", unit=unit.code, day=day)
        else:
            title = Text("Tertiary prices are missing for the activation of {unit} on {day}", unit=unit.code, day=day)
        yield Todo(f"lacking-{kind}-{unit.pk}-{day}", title, unit_coverage_url(unit.pk, day))
