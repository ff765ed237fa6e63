"""How kinds, formats, states and lengths of time are worded."""

from datetime import timedelta

from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from market.foundation.access import Actor
from portal.web.screens import Trail
from portal.web.values import Badge, Sorted, Tone, state_badge
from settlement.metering.models import Upload
from settlement.metering.series import Kind

KINDS = {
    Kind.TELEMETRY: _("Telemetry"),
    Kind.METER: _("Meter readings"),
    Kind.PROGRAMME: _("Programme"),
    Kind.SCHEDULED_PRICE: _("Scheduled tertiary price"),
    Kind.DIRECT_PRICE: _("Direct tertiary price"),
    Kind.DAY_AHEAD_PRICE: _("Day-ahead price"),
    Kind.K: _("K coefficient"),
    Kind.DEMAND: _("Demand by BRP"),
    Kind.IMBALANCE: _("Imbalance by BRP"),
}
PARTICIPANT_KINDS = (Kind.TELEMETRY, Kind.METER, Kind.PROGRAMME)
_FORMATS = {
    "distributor": _("Distributor's CSV"),
    "datadis": "Datadis",
    "esios-indicator": _("e·sios indicator"),
    "esios-programme": _("e·sios programme"),
    "omie": "OMIE",
    "omie-phfc": "OMIE PHFC",
    "entsoe": "ENTSO-E",
    "matrix": _("Table with a row a day"),
    "mapped": _("Table read as its sender said"),
    "ree-k": _("REE's K coefficients"),
    "prices": _("Table of prices"),
    "table": _("Table of values"),
    "": _("Not recognised"),
    **{kind.value: label for kind, label in KINDS.items()},
}
_TONES: dict[str, Tone] = {
    Upload.State.READING: "info",
    Upload.State.FAULTY: "bad",
    Upload.State.PREVIEW: "warning",
    Upload.State.PENDING: "info",
    Upload.State.REJECTED: "bad",
    Upload.State.REVOKED: "bad",
    Upload.State.ACCEPTED: "good",
}
SERIES = pgettext_lazy("time series", "Series")
GAPS = pgettext_lazy("time series", "Gaps")


def trail(actor: Actor) -> Trail:
    return [
        (_("Measurement files"), reverse("admin:metering_upload_changelist" if actor.is_staff else "series:uploads"))
    ]


def format_name(code: str) -> object:
    return _FORMATS.get(code) or _("Meter curve %(type)s") % {"type": code}


def badge(upload: Upload) -> Badge:
    return state_badge(upload, _TONES)


def duration(length: timedelta) -> str:
    """`2 h 15 min`."""
    hours, seconds = divmod(int(length.total_seconds()), 3600)
    parts = ((hours, "h"), (seconds // 60, "min"), (0 if hours else seconds % 60, "s"))
    return " ".join(f"{count}\u00a0{unit}" for count, unit in parts if count)


def duration_cell(length: timedelta) -> Sorted:
    return Sorted(duration(length), int(length.total_seconds()))
