"""Keeps a refused spreadsheet for a day, so that its sender can download it with the faulty cells marked."""

import json
from collections.abc import Sequence

from market.foundation.access import Actor, get_or_not_found
from market.foundation.errors import Problem
from market.foundation.tables.cells import read_text
from market.foundation.tables.sources import Source
from market.sealing import seals
from market.sealing.fields import envelope
from settlement.metering.models import MarkedFile
from settlement.metering.reports import problems_from, problems_json

KEPT_A_PERSON = 5


def keep(*, actor: Actor, source: Source, problems: Sequence[Problem]) -> MarkedFile:
    """Scratch of the sender's own, not a fact of the market, so it has no audit entry.

    It may be an offer, so it is encrypted (AUC-3).
    """
    own = MarkedFile.objects.filter(user=actor.user_id)
    own.filter(pk__in=list(own.order_by("-id").values_list("pk", flat=True)[KEPT_A_PERSON - 1 :])).delete()
    name = read_text(source.name)[-200:]
    return MarkedFile.objects.create(
        user_id=actor.user_id,
        name=name,
        content=seals.close_scratch(source.read()),
        problems=envelope(seals.SCRATCH, problems_json(problems)),
    )  # type: ignore[misc]


def kept(actor: Actor, pk: int) -> tuple[Source, list[Problem]]:
    row = get_or_not_found(MarkedFile.objects.filter(user=actor.user_id), pk=pk)
    problems = json.loads(seals.read(row.problems)) if isinstance(row.problems, str) else row.problems
    return Source.of(row.name, seals.read_scratch(bytes(row.content))), problems_from(problems)
