"""Idempotency keys: a write that is sent again gets its first answer, and is not done twice."""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import HttpResponse, QueryDict
from rest_framework.request import Request

from market.credentials.models import Replay
from market.foundation.errors import Problem
from market.foundation.text import Text
from market.sealing import seals
from portal.api.errors import Failure

HEADER = "Idempotency-Key"
KEY = r"[!-~]{1,200}"


def once(request: Request, write: Callable[[], HttpResponse], *, slow: bool) -> HttpResponse:
    """The answer is stored in the write's transaction, so a refusal stores none and leaves the key free.

    A `slow` write reads or checks much first, and no transaction may wait on that: its answer is stored just after.
    """
    key = request.headers.get(HEADER)
    if key is None:
        return write()
    if not re.fullmatch(KEY, key):
        raise Failure(400, Problem(Text("A key has 1 to 200 ASCII characters, and no space."), field=HEADER))
    fingerprint = _fingerprint(request)
    own, sent = {"token": request.auth, "key": key}, {"fingerprint": seals.blinded(fingerprint)[0]}
    if slow:
        if first := Replay.objects.filter(**own).first():
            return _replayed(first, fingerprint)
        response = write()
        Replay.objects.get_or_create(**own, defaults=sent | _kept(response))
        return response
    with transaction.atomic():
        # The row goes in first, so that a twin of this request waits here until this one has ended.
        replay, is_new = Replay.objects.get_or_create(**own, defaults=sent)
        if not is_new:
            return _replayed(replay, fingerprint)
        response = write()
        Replay.objects.filter(pk=replay.pk).update(**_kept(response))
        return response


def earlier(request: Request) -> HttpResponse | None:
    """The first answer, if this request's key has had one."""
    key = request.headers.get(HEADER, "")
    replay = Replay.objects.filter(token=request.auth, key=key).first() if re.fullmatch(KEY, key) else None
    return _replayed(replay, _fingerprint(request)) if replay else None


def _kept(response: HttpResponse) -> dict[str, Any]:
    content = seals.close_scratch(response.content)
    return {"status": response.status_code, "headers": dict(response.headers), "content": content}


def _replayed(replay: Replay, fingerprint: str) -> HttpResponse:
    if replay.fingerprint not in seals.blinded(fingerprint):
        raise Failure(422, Problem(Text("This key was used for a different request."), field=HEADER))
    headers = {**replay.headers, "Idempotent-Replayed": "true"}
    return HttpResponse(seals.read_scratch(bytes(replay.content)), status=replay.status, headers=headers)


def _fingerprint(request: Request) -> str:
    """Of what the body says: the order of keys and a form's boundary may differ between two sendings."""
    body = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    said = json.dumps([request.method, request.path, body], sort_keys=True, default=_stand_in)
    return hashlib.sha256(said.encode()).hexdigest()


def _stand_in(value: object) -> object:
    if not isinstance(value, UploadedFile):
        return str(value)
    digest = hashlib.sha256()
    for chunk in value.chunks():
        digest.update(chunk)
    return [value.name, digest.hexdigest()]
