"""Pieces that the company's pages and the admin share."""

from datetime import date

from django.utils.translation import gettext as _

from market.credentials.models import Token
from market.foundation.time.local import DAY, local_day
from portal.web.blocks import Facts
from portal.web.values import Badge, Code, Tone

_CENTRE_TONES: dict[str, Tone] = {"requested": "warning", "approved": "good", "refused": "bad"}


def badge(token: Token) -> Badge:
    return Badge(token.state.label, "good" if token.is_active else "neutral")


def centre_badge(token: Token) -> Badge | None:
    tone = _CENTRE_TONES.get(token.control_centre)
    return Badge(token.get_control_centre_display(), tone) if tone else None


def last_day(token: Token) -> date:
    return local_day(token.expires_at) - DAY


def facts(token: Token) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Company"), token.company),
        (_("Name"), token.name),
        (_("Scopes"), Code(" ".join(token.scopes))),
        (_("Control centre"), centre_badge(token)),
        (_("Created by"), token.created_by),
        (_("Last day of use"), last_day(token)),
        (_("Last used"), token.used_at),
    ]
    return Facts([*rows, *([(_("Reason for refusal"), token.refusal_reason)] if token.refusal_reason else [])])
