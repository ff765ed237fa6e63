from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from portal.files.proceedings import texts
from portal.pages.delivery.views import changes_trail
from portal.pages.disqualification import parts
from portal.web.blocks import Action, Note
from portal.web.forms import LongTextField
from portal.web.screens import bound, page, screen, step_screen
from settlement.disqualification import operations, queries
from settlement.disqualification.models import Proceeding


class AnswerForm(forms.Form):
    text = LongTextField(label=gettext_lazy("What you have done to remedy it, or what caused it"))
    force_majeure = forms.BooleanField(label=gettext_lazy("I plead force majeure"), required=False)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.proceedings(actor), pk=pk)
    actions = [Action(_("Download the notice"), reverse("grounds:notice", args=[pk]))] if row.noticed_at else []
    if actor.can(Permission.TRADE) and row.state == Proceeding.State.NOTICED:
        actions.append(Action(_("Answer the notice"), reverse("grounds:answer", args=[pk]), primary=True))
    lead = _("Without a timely remedy, or force majeure, the unit may be disqualified and its pay stops (REG-9).")
    if row.decided_at:
        lead = _("The operator has decided this disqualification proceeding (REG-9).")
    frame: dict[str, Any] = {"badge": parts.badge(row), "actions": actions, "trail": changes_trail()}
    return screen(request, str(row), parts.blocks(request, row), lead=lead, **frame)


@page(Permission.TRADE)
def answer(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row, back = get_or_not_found(queries.proceedings(actor), pk=pk), reverse("grounds:detail", args=[pk])
    return step_screen(
        request,
        _("Answer the notice"),
        partial(operations.answer, actor=actor, proceeding=row),
        bound(request, AnswerForm),
        button=_("Send my answer"),
        done=_("Sent to the operator."),
        blocks=[Note(text, title=label) for label, text in texts(row)],
        lead=row.remedy_until and Text("The last day to remedy it is {day}.", day=row.remedy_until),
        trail=[*changes_trail(), (str(row), back)],
    )
