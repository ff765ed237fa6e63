"""What the operations of this service all check."""

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.queries import require_on
from market.foundation.services import Service
from market.foundation.text import Text
from market.interruptibility.models import Provider

LONGEST_TEXT = 4000


def allow(actor: Actor, permission: Permission, company_id: int | None = None) -> None:
    require(actor, permission, company_id)
    require_on(Service.INTERRUPTIBILITY)


def hold(actor: Actor, permission: Permission, provider: Provider) -> None:
    """The season is locked first, by everyone, so that nothing crosses with its clearing or its orders."""
    allow(actor, permission, provider.company_id)
    audit.lock(provider.season)
    audit.lock(provider)


def required_text(text: str, field: str, longest: int = LONGEST_TEXT) -> str:
    if not 0 < len(text.strip()) <= longest:
        raise Refused(Text("Fill this in, with at most {most} characters.", most=longest), field=field)
    return text.strip()
