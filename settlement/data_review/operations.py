"""Decisions on data that change only the euros that the operator was shown."""

from collections.abc import Collection

from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.text import Text
from market.participants import notices
from settlement.data_review import effects, prices
from settlement.data_review.effects import Effect
from settlement.metering import decisions
from settlement.metering import operations as metering
from settlement.metering.models import Upload
from settlement.metering.prices import need_second_person
from settlement.runs import watch


def accept(*, actor: Actor, ids: Collection[int], shown: str) -> None:
    """Accept one company's waiting uploads. `shown` is the `effects.fingerprint` of what the operator saw.

    It refuses if they would now change anything else, or if one is no longer waiting.
    """
    _unless_prices(actor, ids, prices.ACCEPT)
    _accept(actor, ids, _as_shown(actor, shown, added=ids))


def revoke(*, actor: Actor, upload: Upload, reason: str, shown: str) -> None:
    """DAT-4: revoke an accepted upload, and tell those whose money it moves. It refuses as `accept` does."""
    _unless_prices(actor, [upload.pk], prices.REVOKE, reason)
    _revoke(actor, upload, reason, _as_shown(actor, shown, removed=[upload.pk]))


def restore(*, actor: Actor, upload: Upload, reason: str, shown: str) -> Upload:
    """Make a revoked upload count again, and tell those whose money it moves. It refuses as `accept` does."""
    _unless_prices(actor, [upload.pk], prices.RESTORE, reason)
    return _restore(actor, upload, reason, _as_shown(actor, shown, added=[upload.pk]))


def tell_of_prices(upload: Upload, reason: str) -> None:
    """After two people have revoked or restored it."""
    revoked = upload.state == Upload.State.REVOKED
    _tell_others(upload, effects.of(added=[upload.pk]) if revoked else effects.of(removed=[upload.pk]), reason)


def _unless_prices(actor: Actor, ids: Collection[int], step: str, reason: str = "") -> None:
    """Raises `NeedsSecondPerson` where four eyes cover the step."""
    if len(ids) == 1 and need_second_person(actor, ids):
        prices.change_prices(actor=actor, upload=Upload.objects.get(pk=min(ids)), step=step, reason=reason)


def _as_shown(actor: Actor, shown: str, **change: Collection[int]) -> list[Effect]:
    """Outside the transaction, since it settles months."""
    require(actor, Permission.OPERATE)
    found = effects.of(**change)
    if effects.fingerprint(found) != shown:
        raise Refused(Text("What this would change has moved since it was shown. Check the figures again."))
    return found


@operation
def _accept(actor: Actor, ids: Collection[int], found: list[Effect]) -> None:
    if len(ids) == 1:
        metering.accept_upload(actor=actor, upload=Upload.objects.get(pk=min(ids)))
    else:
        decisions.accept_uploads(actor=actor, ids=ids)
    _offer_resettlement(found)


@operation
def _revoke(actor: Actor, upload: Upload, reason: str, found: list[Effect]) -> None:
    decisions.revoke_upload(actor=actor, upload=upload, reason=reason)
    _tell_others(upload, found, reason)
    _offer_resettlement(found)


@operation
def _restore(actor: Actor, upload: Upload, reason: str, found: list[Effect]) -> Upload:
    copy = decisions.restore_upload(actor=actor, upload=upload, reason=reason)
    _tell_others(upload, found, reason)
    _offer_resettlement(found)
    return copy


def _tell_others(upload: Upload, found: list[Effect], reason: str) -> None:
    """The sender has been told already. Another company's file is not named, nor the reason given for it."""
    body = None if upload.company_id else Text("Reason: {reason}", reason=reason)
    for effect in found:
        if effect.unit.company_id != upload.company_id:
            subject = Text(
                "The operator has corrected data that bear on {unit} in {month}",
                unit=effect.unit.code,
                month=month_text(effect.month),
            )
            notices.tell_company(effect.unit.company_id, subject, body, path="/settlements/")


def _offer_resettlement(found: list[Effect]) -> None:
    """Even for a month too old for the regular watch, since the operator was told that it would be offered."""
    if closed := {(effect.unit.service, effect.month) for effect in found if effect.is_closed}:
        watch.look_soon(however_old=not closed.issubset(watch.closed_months()))
