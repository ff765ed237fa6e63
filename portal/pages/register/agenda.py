from collections.abc import Iterator

from django.urls import reverse

from market.auctions.queries import next_qualification_deadline
from market.foundation.access import Actor, Permission
from market.foundation.text import Text, verbatim
from market.register import queries
from market.register.models import Qualification, RegisterUpload, Unit
from portal.pages.register.parts import unit_url
from portal.web.navigation import Todo


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    due = next_qualification_deadline()
    if not queries.units(actor, None).exists():
        yield Todo(
            "first-unit", Text("Register your installations to take part in SRAD"), reverse("register:units"), due
        )
    for unit in queries.units(actor).exclude(state=Unit.State.WITHDRAWN).prefetch_related("qualifications"):
        last = next(iter(unit.qualifications.all()), None)
        if last and last.state == Qualification.State.CORRECTIONS:
            title = Text("Correct the register of {unit}", unit=unit)
            yield Todo(f"correct-{last.pk}", title, unit_url(unit), due, verbatim(last.reason))
        elif unit.state == Unit.State.DRAFT:
            yield Todo(f"submit-{unit.pk}", Text("Ask for the qualification of {unit}", unit=unit), unit_url(unit), due)
    last_upload = queries.uploads(actor).first()
    if last_upload and last_upload.state == RegisterUpload.State.PREVIEW:
        title = Text("Confirm or discard the register file {name}", name=last_upload.name)
        yield Todo(f"register-file-{last_upload.pk}", title, reverse("register:outcome", args=[last_upload.pk]))
