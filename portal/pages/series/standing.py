"""What became of an upload after it was accepted: replaced, revoked or sealed. And what a decision would change."""

from collections.abc import Sequence
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found, scoped
from market.foundation.tables.writer import write_csv
from market.foundation.text import show
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import actor_of, page
from portal.web.values import Digest, Link, Month, Number, euros, raw
from settlement.data_review.effects import Effect
from settlement.metering import arrivals, decisions, standing
from settlement.metering.models import Seal, Upload
from settlement.metering.seals import Log


def blocks(request: HttpRequest, upload: Upload) -> list[Block | None]:
    if upload.state == Upload.State.REVOKED:
        return [_revoked(upload), _seal(upload)]
    return [*_replaced(request, upload), _seal(upload)] if upload.state == Upload.State.ACCEPTED else []


def _revoked(upload: Upload) -> Note:
    revocation = upload.revocation
    told = {"time": show(revocation.revoked_at), "reason": revocation.reason}
    if decisions.is_restored(upload):
        return Note(_("The operator revoked it on %(time)s, and later restored it as a new upload.") % told)
    title = _("The operator revoked it on %(time)s. What it had replaced counts again.") % told
    return Note(revocation.reason, "bad", title)


def _replaced(request: HttpRequest, upload: Upload) -> list[Block]:
    replaced, actor = standing.replaced(upload), actor_of(request)
    if not replaced.values:
        url = f"{reverse('series:coverage')}?month={upload.last_day:%Y-%m}"
        text = _("These values count for settlement. To correct them, send a new file.")
        return [Note(text, "good", actions=[Action(_("See what is missing"), url)])]

    def name(later: Upload) -> object:
        seen = actor.is_staff or later.company_id == actor.company_id
        return Link(later.name, later.path) if seen else _("Another sender's file")

    text = _("Values that a later upload has replaced: %(count)s. To put them back, send these files again.")
    columns = [Column(_("Files"), name), Column(_("Accepted"), "decided_at")]
    return [
        Note(text % {"count": show(Decimal(replaced.values))}, "warning"),
        Listing(request, "later", replaced.by, columns, _("Replaced by")),
    ]


def _seal(upload: Upload) -> Facts | None:
    if not (seal := Seal.objects.filter(upload=upload).first()):
        return None
    rows = [(_("Live posts"), Number(len(Log.decode(seal.posts).ids))), ("SHA-256", Digest(seal.digest))]
    action = Action(_("When each sample arrived (CSV)"), reverse("series:arrivals", args=[upload.pk]))
    return Facts(rows, _("A sealed day"), [action])


@page(Permission.VIEW)
def arrivals_file(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    """Times are written out, to keep their milliseconds."""
    seal = get_or_not_found(scoped(actor, Seal.objects.select_related("upload"), "upload__company"), upload=pk)
    rows = (
        [cell.isoformat(timespec="milliseconds") if hasattr(cell, "isoformat") else raw(cell) for cell in arrival]
        for arrival in arrivals.of_day(seal)
    )
    return download(f"{seal.upload.name}.csv", write_csv(arrivals.Arrival._fields, rows))


def in_euros(request: HttpRequest, effects: Sequence[Effect]) -> list[Block | None]:
    """The answer in a sentence, then each unit and month."""
    if not effects:
        return [Note(_("This changes no amount so far."))]
    changes = [effect.change for effect in effects if effect.change is not None]
    total = sum(changes, Decimal("0.00"))
    sentences = []
    if total:
        words = (
            _("Providers would get %(amount)s € more.") if total > 0 else _("Providers would get %(amount)s € less.")
        )
        sentences.append(words % {"amount": show(abs(total))})
    elif changes:
        sentences.append(_("Some entries would change, and the total would stay."))
    if len(changes) < len(effects):
        sentences.append(_("Some months cannot be settled both ways: see each one's remark."))
    if any(effect.is_closed for effect in effects):
        sentences.append(_("A closed month changes only by a re-settlement, which will be put before you."))
    columns = [
        Column(_("Unit"), lambda effect: effect.unit.code),
        Column(_("Month"), lambda effect: Month(effect.month)),
        Column(_("As it is"), lambda effect: euros(effect.before)),
        Column(_("As it would be"), lambda effect: euros(effect.after)),
        Column(_("Difference"), lambda effect: euros(effect.change)),
        Column(_("Remark"), _remark),
    ]
    listing = Listing(request, "euros", effects, columns, _("What it would change in euros"), per_page=500)
    return [Note(" ".join(sentences), "warning"), listing]


def _remark(effect: Effect) -> str:
    if effect.obstacle is None:
        return _("Closed month") if effect.is_closed else ""
    if effect.after is not None:
        words = _("It lets the month be settled. Without it: %(reason)s")
    elif effect.before is not None:
        words = _("The month could no longer be settled: %(reason)s")
    else:
        words = _("The amount cannot be worked out yet: %(reason)s")
    return words % {"reason": effect.obstacle}
