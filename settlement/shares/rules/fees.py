"""SHR-4: what the retailer keeps of a customer's share."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import cents
from settlement.shares.rules.sharing import SiteShare
from settlement.shares.rules.sites import Site


def fee(sites: Mapping[Site, SiteShare]) -> Decimal:
    """Of one customer's sites. A percentage takes nothing from a loss, and never more than the whole."""
    earned = Fraction(sum(own.total for own in sites.values()))
    percentage = sum((Fraction(site.fee_percent or 0) * Fraction(own.total) / 100 for site, own in sites.items()))
    by_power = sum(Fraction(site.fee_per_mw_hour or 0) * own.mw_hours for site, own in sites.items())
    return cents(Fraction(max(0, min(percentage, earned)) + by_power))
