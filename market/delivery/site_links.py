"""REG-7: the installation has no account, so it consents through a signed link that expires."""

import secrets
from datetime import timedelta

from django.core import signing

from market.delivery.models import Transfer
from market.foundation import mail
from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.foundation.time import clock

LIFE = timedelta(days=7)
_SALT = "transfer-consent"


def fresh() -> dict[str, object]:
    return {"link_nonce": secrets.token_urlsafe(16), "link_expires_at": clock.now() + LIFE}


def token(transfer: Transfer) -> str:
    return signing.Signer(salt=_SALT).sign(f"{transfer.pk}.{transfer.link_nonce}")


def transfer_of(signed: str) -> Transfer:
    """Only the last link sent is known. Whether it has expired is for the caller to say."""
    try:
        pk, _, nonce = signing.Signer(salt=_SALT).unsign(signed).partition(".")
        return Transfer.objects.select_related("origin__company", "destination__company").get(pk=pk, link_nonce=nonce)
    except (signing.BadSignature, Transfer.DoesNotExist):
        raise NotFound from None


def send(transfer: Transfer) -> None:
    subject = Text("Your consent is needed to transfer {site}", site=transfer.installation)
    body = Text(
        "{origin} asks to move the installation {site}, with {mw} MW of active demand response, to {destination}. "
        "Open this link to agree or decline. It is valid until {until}.",
        origin=transfer.origin.company,
        site=transfer.installation,
        mw=transfer.mw.normalize(),
        destination=transfer.destination.company,
        until=transfer.link_expires_at.replace(second=0),
    )
    mail.send_in_every_language(to=transfer.site_email, subject=subject, body=body, path=f"/consent/{token(transfer)}/")
