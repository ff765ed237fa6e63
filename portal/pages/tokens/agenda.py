from collections.abc import Iterator
from datetime import timedelta

from django.urls import reverse

from market.credentials import queries
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from portal.web.navigation import Todo

NOTICE = timedelta(days=21)


def todos(actor: Actor) -> Iterator[Todo]:
    for token in queries.active(queries.tokens(actor)).filter(expires_at__lt=clock.now() + NOTICE):
        title = Text("Replace the API token {name} before it expires", name=token)
        yield Todo(f"token-{token.pk}", title, reverse("tokens:index"), token.expires_at)
