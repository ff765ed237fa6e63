"""What a sender says about reading its files, and the mappings that are kept for its next ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import QuerySet

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from settlement.metering.formats.mapping import UNITS, Mapping
from settlement.metering.models import SavedMapping, Upload

MOST_SAVED = 100  # for one company; the oldest goes


@dataclass(frozen=True)
class Instructions:
    mapping: Mapping | None = None
    read_as: str = ""  # the unit that a table's values are really in, whatever its header says

    @classmethod
    def given(cls, mapping: Mapping | None, read_as: str) -> "Instructions":
        """Refuses a mapping at odds with itself, and a unit that is not known."""
        if read_as not in ("", *UNITS):
            said = Text("“{value}” is not one of: {known}.", value=read_as[:20], known=", ".join(UNITS))
            raise Refused(said, field="read_as")
        if mapping is None:
            return cls(None, read_as)
        mapping = replace(mapping, unit=read_as or mapping.unit)
        if faults := list(mapping.faults()):
            raise Refused(*faults)
        return cls(mapping)

    @classmethod
    def of(cls, upload: Upload) -> "Instructions":
        stored = upload.instructions
        return cls(Mapping(**stored["mapping"]) if "mapping" in stored else None, stored.get("read_as", ""))

    def as_json(self) -> dict[str, Any]:
        stored = {"mapping": self.mapping and self.mapping.as_json(), "read_as": self.read_as}
        return {name: value for name, value in stored.items() if value}


def saved(actor: Actor) -> QuerySet[SavedMapping]:
    """The operator has its own, and sees no company's."""
    require(actor, Permission.SEND_DATA)
    return SavedMapping.objects.filter(company=None if actor.is_staff else actor.own_company_id)


def remembered(upload: Upload) -> dict[str, Mapping]:
    """By signature. An upload that is confirmed is read as its preview was, whatever has been saved since."""
    if upload.report:
        return {signature: Mapping(**used["mapping"]) for signature, used in upload.report.get("mappings", {}).items()}
    rows = SavedMapping.objects.filter(company=upload.company_id).values_list("signature", "mapping")
    return {signature: Mapping(**mapping) for signature, mapping in rows}


def remember(actor: Actor, upload: Upload) -> None:
    """Once a file that was read by a new mapping is stored. It takes the place of the layout's earlier one."""
    if "mapping" not in upload.instructions or upload.state not in (Upload.State.PENDING, Upload.State.ACCEPTED):
        return
    own = SavedMapping.objects.filter(company=upload.company_id)
    for signature, used in upload.report.get("mappings", {}).items():
        own.filter(signature=signature).delete()
        row = SavedMapping.objects.create(
            company_id=upload.company_id, signature=signature, saved_by=upload.sent_by, saved_at=clock.now(), **used
        )
        audit.record(actor, "series.mapping.add", row, company_id=upload.company_id, after=used)
    own.filter(pk__in=list(own.values_list("pk", flat=True)[MOST_SAVED:])).delete()


@operation
def forget_mappings(*, actor: Actor, mappings: Sequence[SavedMapping]) -> None:
    """Deletes saved mappings, so that later files of those layouts are read as any other. What they read stays.

    Refuses an actor who may not send data. A mapping that is not its own is passed over.
    """
    for row in saved(actor).filter(pk__in=[mapping.pk for mapping in mappings]):
        audit.record(actor, "series.mapping.forget", row, company_id=row.company_id, before={"mapping": row.mapping})
        row.delete()
