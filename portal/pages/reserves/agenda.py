from collections.abc import Iterator

from django.urls import reverse

from market.foundation.access import Actor, Permission
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time.local import at_local
from market.reserves import positions, queries
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE) or Service.RESERVES not in services_on():
        return
    for provider in queries.providers(actor).filter(notice_until__isnull=False):
        title = Text("Meet the operator's notice on {unit}", unit=provider)
        due = at_local(provider.notice_until, 24) if provider.notice_until else None
        yield Todo(f"rr-notice-{provider.pk}", title, provider.path, due, verbatim(provider.remark), urgent=True)
    for offer in positions.programmes_lacking(actor):
        title = Text("Send the programme of {unit} for {hour}", unit=offer.provider, hour=offer.gate.hour)
        why = Text("Unless it has been accepted by then, or you withdraw your bids, no RR bids at all are sent (RR-3).")
        key = f"rr-programme-{offer.provider_id}-{offer.gate_id}"
        yield Todo(key, title, reverse("series:send"), offer.gate.validates_at, why)
    for provider, due in queries.reviews_due(actor):
        yield Todo(
            f"rr-review-{provider.pk}", Text("Arrange the RR review of {unit}", unit=provider), provider.path, due
        )
