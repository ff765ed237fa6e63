"""The contacts that a retailer gives for its customers' sites in the register workbook."""

from collections.abc import Iterator, Mapping

from market.alerts.models import Alert, Delivery
from market.customers.models import Contract
from market.delivery.queries import members
from market.foundation.services import Service
from market.foundation.time.local import QUARTER
from market.register.queries import supplies_held


def deliveries(alert: Alert, contracts: Mapping[str, Contract]) -> Iterator[Delivery]:
    """Each is named by its CUPS, which the operator already knows. Only a site that is in the UP is told to stop."""
    unit, now = alert.unit, alert.raised_at
    reached = {cups: row for cups, row in contracts.items() if row.alert_emails or row.alert_phones}
    if not reached or unit.service != Service.SRAD:
        return
    if alert.set_point is None:
        concerned = set(supplies_held(unit, now, now + QUARTER).values_list("cups", flat=True))
    else:
        concerned = {cups for member in members(unit, now, now + QUARTER) for cups in member.cups}
    for cups in sorted(concerned & reached.keys()):
        addresses = {
            Delivery.Channel.EMAIL: reached[cups].alert_emails,
            Delivery.Channel.PHONE: reached[cups].alert_phones,
        }
        for channel, own in addresses.items():
            yield from (
                Delivery(channel=channel, address=one, name=cups, for_site=True, confidential=True) for one in own
            )
