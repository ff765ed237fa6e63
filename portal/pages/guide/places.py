"""Where the guide speaks of each page. A route's own name wins over its area's."""

from django.http import HttpRequest
from django.urls import reverse

from market.foundation.access import Actor

SECTIONS = {
    "home": "each-time-you-sign-in",
    "company": "join",
    "apply": "join",
    "register": "register-your-installations",
    "auctions": "bid",
    "srad:what_if": "bid",
    "srad": "watch-your-consumption",
    "live": "watch-your-consumption",
    "alerts": "be-ready-for-an-order",
    "activations": "be-ready-for-an-order",
    "outages": "declare-an-outage",
    "documents": "declare-an-outage",
    "series": "send-measurements",
    "settlements": "check-a-month-and-claim",
    "claims": "check-a-month-and-claim",
    "delivery": "change-a-unit-in-service",
    "grounds": "change-a-unit-in-service",
    "tokens": "other-services-and-the-api",
}
PAGES = {
    "invoices": "guide-finance",
    "allocation": "guide-finance",
    "customers": "customers",
    "interruptibility": "interruptibility",
    "reserves": "reserves",
}
OPERATOR_GUIDE = "guide-operator"


def link(request: HttpRequest, actor: Actor) -> str:
    route = request.resolver_match
    if route is None or route.namespace == "guide" or actor.customer_id:
        return ""
    guide = reverse("guide:guide")
    if page := PAGES.get(route.namespace, OPERATOR_GUIDE if actor.is_staff else ""):
        return f"{guide}?page={page}"
    section = SECTIONS.get(route.view_name) or SECTIONS.get(route.namespace)
    return f"{guide}#{section}" if section else ""
