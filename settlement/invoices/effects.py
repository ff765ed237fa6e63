"""What a change of the operator's own account does, for the second person who approves it."""

from collections.abc import Callable
from typing import Any

from market.approvals.effects import Effect, Line
from market.foundation.text import Text
from settlement.invoices import queries
from settlement.invoices.models import BillingSettings


def changes_account(iban: str = "", **_: Any) -> bool:
    """The first account is not a change."""
    old = queries.billing_settings()
    return old is not None and "".join(filter(str.isalnum, iban)).upper() != old.iban


def of_own_account(do: Callable[[], BillingSettings], **values: Any) -> Effect:
    old, new = queries.required_settings(), do()
    lines = [
        Line(Text("{field}: {old} becomes {new}", field=field.verbose_name, old=was, new=now))
        for field in BillingSettings._meta.fields
        if field.name in values and (was := getattr(old, field.name)) != (now := getattr(new, field.name))
    ]
    return Effect(Text("The operator pays from {new}, and is paid into it.", new=new.iban), lines)
