"""Approvals of version 0.1: a toll keeps its own date, and each change learns what cancelling it must restore."""

from datetime import UTC, date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), ZoneInfo("Europe/Madrid")).astimezone(UTC)


def _reopened(rows: Any, at: datetime) -> dict[str, list[str | None]]:
    """What a membership's end had been was not kept: it is taken to have had none."""
    ids = rows.filter(start__lt=at, end=at).values_list("pk", flat=True)
    return {str(pk): [None, at.isoformat()] for pk in ids}


def fill(apps: Any, schema_editor: Any) -> None:
    requests = apps.get_model("delivery", "Request").objects.filter(state="approved")
    memberships = apps.get_model("delivery", "Membership").objects
    installations = apps.get_model("register", "Installation").objects
    requests.filter(kind="toll").update(in_mid_delivery=True)
    for request in requests.filter(kind="installations"):
        at, own, wanted = (
            _midnight(request.day),
            memberships.filter(unit=request.unit_id),
            set(request.installation_ids),
        )
        made = own.filter(start=at, end=None).values_list("pk", "installation")
        members = _reopened(own, at) | {str(pk): [at.isoformat(), None] for pk, site in made if site in wanted}
        requests.filter(pk=request.pk).update(undo={"members": members})
    for transfer in apps.get_model("delivery", "Transfer").objects.filter(state="approved"):
        cups = transfer.installation.cups.split()[0]
        versions = installations.filter(unit=transfer.origin_id, cups__contains=cups).order_by("-pk")
        own = memberships.filter(unit=transfer.origin_id, installation__cups__contains=cups)
        transfer.undo = {"members": _reopened(own, _midnight(transfer.day))}
        for key in ("listed", "qualified"):
            closed = versions.filter(**{f"{key}_until__range": (transfer.asked_at, transfer.decided_at)})
            transfer.undo[key] = list(closed.values_list("pk", flat=True)[:1])
        transfer.save(update_fields=["undo"])
    for ending in apps.get_model("delivery", "Ending").objects.filter(cause="exit"):
        ending.undo = {"members": _reopened(memberships.filter(unit=ending.unit_id), ending.start)}
        ending.save(update_fields=["undo"])


class Migration(migrations.Migration):
    dependencies = [("delivery", "0002_cancellations_and_releases"), ("register", "0004_supplies_listed_ahead")]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
