from collections.abc import Iterator

from market.customer_sites import queries
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    """They name a customer, so none has a due time: its reminder would be kept in the operator's outbox."""
    for report in queries.waiting(actor) if actor.can(Permission.TRADE) else ():
        title = Text("{customer} reports an outage at {site}", customer=report.customer.name, site=report.installation)
        detail = Text("From {start} to {end}. Declare it, or close it.", start=report.start, end=report.end)
        is_near = report.start - DAY < clock.now() < report.end
        yield Todo(f"customer-outage-{report.pk}", title, report.path, detail=detail, urgent=is_near)
