"""What people are told about an auction. Email is not sealed, so no notice holds a block (AUC-3)."""

from collections.abc import Iterable

from market.auctions import queries
from market.auctions.models import Amendment, Auction, Clearing, Offer
from market.foundation.services import Service
from market.foundation.text import Text, joined, verbatim
from market.participants import notices
from market.participants.models import Company


def page_path(auction: Auction) -> str:
    return f"/auctions/{auction.pk}/"


def admin_path(auction: Auction, task: str = "change") -> str:
    return f"/admin/auctions/auction/{auction.pk}/{task}/"


def called(auction: Auction) -> None:
    _tell(_providers(), auction, Text("Auction called: {name}", name=auction.name), _deadlines(auction))


def limits_missing(auction: Auction) -> None:
    if missing := queries.missing_limits(auction):
        subject = Text("Set the maximum price and the budget of {name}", name=auction.name)
        notices.tell_operator(subject, joined(missing), path=admin_path(auction, "limits"))


def timetable_changed(auction: Auction) -> None:
    _tell(_providers(), auction, Text("New timetable for {name}", name=auction.name), _deadlines(auction))


def amended(amendment: Amendment) -> None:
    subject = Text("The call for {name} has been amended", name=amendment.auction.name)
    body = Text("{effect}\n\nReason: {reason}", effect=amendment.changes, reason=amendment.reason)
    _tell(_providers(), amendment.auction, subject, body)
    notices.tell_operator(subject, Text("Tell the CNMC of the amendment."), path=admin_path(amendment.auction))


def cancelled(auction: Auction) -> None:
    subject = Text("Auction cancelled: {name}", name=auction.name)
    _tell(_providers(), auction, subject, verbatim(auction.cancellation_reason))


def offer_received(offer: Offer) -> None:
    notices.tell_company(
        offer.unit.company_id,
        Text("Offer received for {unit}, version {version}", unit=offer.unit.code, version=offer.version),
        Text("Sent by {who} at {time}. Hash: {hash}", who=offer.sent_by, time=offer.received_at, hash=offer.digest),
        path=f"/auctions/offers/{offer.pk}/",
    )


def annulment_asked(offer: Offer) -> None:
    notices.tell_operator(
        Text("{unit} asks for its offer to be annulled", unit=offer.unit.code),
        Text("It can be annulled until {time}.", time=queries.annulments_until(offer.auction)),
        path=admin_path(offer.auction, "annul"),
    )


def annulled(offer: Offer) -> None:
    subject = Text("The offer of {unit} has been annulled", unit=offer.unit.code)
    body = Text("The unit now has no offer. You can send another until {time}.", time=offer.auction.closes_at)
    _tell([offer.unit.company_id], offer.auction, subject, body)


def provisional(clearing: Clearing) -> None:
    auction, key = clearing.auction, f"clearing-{clearing.pk}"
    if clearing.number == 1:
        subject = Text("Provisional result of {name}", name=auction.name)
    else:
        subject = Text("{name} has been cleared again: new provisional result", name=auction.name)
    body = Text("See your result in the portal. You can claim until {time}.", time=clearing.claims_until)
    _tell(_bidders(auction), auction, subject, body, key)
    duty = Text("Review it, and send the CNMC its copy. Claims close at {time}.", time=clearing.claims_until)
    notices.tell_operator(subject, duty, path=admin_path(auction), key=key)


def final(auction: Auction, clearing: Clearing) -> None:
    subject = Text("Final result of {name}", name=auction.name)
    body = Text("Nothing was awarded.")
    if clearing.price is not None:
        body = Text(
            "In all, {mw} MW were awarded at {price} €/MW. See your own result in the portal.",
            mw=clearing.awarded_mw.normalize(),
            price=clearing.price,
        )
    _tell(_bidders(auction), auction, subject, body)
    notices.tell_operator(subject, Text("Send the CNMC its copy, with all the offers."), path=admin_path(auction))


def _deadlines(auction: Auction) -> Text:
    return Text(
        "Units must be qualified before {qualified}. Offers are taken from {opens} until {closes}.",
        qualified=auction.qualified_by,
        opens=auction.opens_at,
        closes=auction.closes_at,
    )


def _providers() -> set[int]:
    admitted = Company.objects.filter(state=Company.State.ADMITTED)
    may_join = admitted.filter(kind__in=[Company.Kind.RETAILER, Company.Kind.DIRECT_CONSUMER])
    return {
        *may_join.values_list("pk", flat=True),
        *admitted.filter(units__service=Service.SRAD).values_list("pk", flat=True),
    }


def _bidders(auction: Auction) -> set[int]:
    return set(auction.offers.values_list("unit__company", flat=True))


def _tell(companies: Iterable[int], auction: Auction, subject: Text, body: Text, key: str = "") -> None:
    for company_id in sorted(companies):
        notices.tell_company(company_id, subject, body, path=page_path(auction), key=key)
