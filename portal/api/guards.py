"""Who is calling, whether its token reaches the route, and how often it may call."""

from collections.abc import Collection
from math import ceil

from django.conf import settings
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from market.credentials import queries, usage
from market.credentials.models import Token
from market.credentials.scopes import Scope
from market.foundation.text import Text
from portal.api.errors import Failure


class BearerToken(BaseAuthentication):
    """A session cookie counts for nothing here, so no other site can make a browser call the API."""

    def authenticate(self, request: Request) -> tuple[None, Token]:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            cause = Text("Send a token, in the header “Authorization: Bearer …”.")
        elif (token := queries.by_secret(secret.strip()) if secret.isascii() else None) is None:
            cause = Text("This token is not known. Check that it was copied whole.")
        elif not token.is_active:
            cause = Text("This token has expired or been revoked.")
        else:
            usage.note_use(token)
            return None, token
        limit_address(request)
        raise Failure(401, cause, headers={"WWW-Authenticate": "Bearer"})


def require_scope(token: Token, any_of: Collection[Scope]) -> None:
    if set(any_of).isdisjoint(token.granted):
        raise Failure(403, Text("This needs a token with one of these scopes: {scopes}.", scopes=", ".join(any_of)))


def limit_token(token: Token, area: str) -> None:
    """Each area counts apart, so that a flood of telemetry cannot hold back an acknowledgement or a bid."""
    _limit(f"token {token.pk} {area}", settings.API_TOKEN_RATE)


def limit_address(request: Request) -> None:
    _limit(f"address {BaseThrottle().get_ident(request)!a}"[:100], settings.API_ADDRESS_RATE)


def _limit(caller: str, most: int) -> None:
    if wait := usage.wait(caller, most):
        seconds = ceil(wait.total_seconds())
        said = Text("The limit is {most} requests a minute. Try again in {seconds} s.", most=most, seconds=seconds)
        raise Failure(429, said, headers={"Retry-After": str(seconds)})
