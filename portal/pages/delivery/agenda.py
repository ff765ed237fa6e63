from collections.abc import Iterator

from django.urls import reverse

from market.delivery import requests_and_duties
from market.delivery.models import Decision
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.register import queries as register
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    unit_ids = list(register.units(actor).values_list("pk", flat=True))
    for duty in requests_and_duties.unregistered(unit_ids):
        title = Text("Register the UP of {unit}", unit=duty.unit)
        path = reverse("delivery:register_up", args=[duty.unit.pk, duty.auction.pk])
        yield Todo(f"up-{duty.unit.pk}-{duty.auction.pk}", title, path, duty.due, duty.warning, clock.now() >= duty.due)
    for duty in requests_and_duties.unlinked(unit_ids):
        title = Text("Ask for the control-centre link of {unit}", unit=duty.unit)
        yield Todo(f"link-{duty.unit.pk}", title, reverse("delivery:ask_link", args=[duty.unit.pk]), duty.due)
    yield from _transfers(actor)


def _transfers(actor: Actor) -> Iterator[Todo]:
    for transfer in requests_and_duties.transfers(actor).filter(state=Decision.CONSENTS):
        path, site = reverse("delivery:transfer", args=[transfer.pk]), transfer.installation
        if transfer.destination.company_id == actor.company_id and not transfer.destination_agreed_at:
            yield Todo(f"consent-{transfer.pk}", Text("Agree to or decline the transfer of {site}", site=site), path)
        expired = not transfer.site_agreed_at and clock.now() >= transfer.link_expires_at
        if transfer.origin.company_id == actor.company_id and expired:
            yield Todo(f"new-link-{transfer.pk}", Text("Send {site} a new link: its own has expired", site=site), path)
