"""The one shape of every error."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from django.core.exceptions import BadRequest, SuspiciousOperation
from django.core.signals import got_request_exception
from django.http import UnreadablePostError
from rest_framework import exceptions
from rest_framework.response import Response

from market.foundation.errors import NotAllowed, NotFound, Problem, Refused
from market.foundation.tables.sources import TooLarge
from market.foundation.text import Text, verbatim
from portal.api.shapes import shape

log = logging.getLogger(__name__)

MOST_PROBLEMS = 2500
CODES = {
    400: "invalid",
    401: "unauthenticated",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "refused",
    411: "length_required",
    413: "too_large",
    415: "unsupported_media_type",
    422: "key_reused",
    429: "too_many_requests",
    500: "fault",
}

ProblemShape = shape("Problem", Problem, "message field file sheet row column cell")
ErrorShape = shape("Error", code=str, problems=[ProblemShape])


class Failure(Exception):
    """An error whose status the API itself chooses."""

    def __init__(self, status: int, *problems: Problem | Text, headers: Mapping[str, str] | None = None) -> None:
        self.status, self.problems, self.headers = status, Refused(*problems).problems, dict(headers or {})


def faulty_upload(problems: Sequence[Problem], path: str) -> Failure:
    """A refused file stays in the history, and `Location` says where."""
    return Failure(HTTPStatus.BAD_REQUEST, *problems, headers={"Location": path})


def handle(error: Exception, context: Mapping[str, Any]) -> Response:
    failure = _failure(error)
    if failure is None:
        log.exception("The API failed in %s", context["request"].resolver_match.view_name)
        got_request_exception.send(sender=None, request=context["request"])
        failure = Failure(500, Text("An unexpected fault stopped this request. The server's log has it."))
    body = ErrorShape({"code": CODES[failure.status], "problems": failure.problems[:MOST_PROBLEMS]})
    return Response(body.data, failure.status, headers=failure.headers)


def _failure(error: Exception) -> Failure | None:
    match error:
        case Failure():
            return error
        case TooLarge():
            return Failure(413, *error.problems)
        case Refused():  # with no place in the input, it is the moment or the state that is wrong
            placed = any(problem.field or problem.place for problem in error.problems)
            return Failure(400 if placed else 409, *error.problems)
        case NotFound():
            return Failure(404, Text("There is nothing of yours at this address."))
        case NotAllowed():
            return Failure(403, Text("This token may not do that."))
        case exceptions.ValidationError():
            return Failure(400, *_flattened(error.detail, ()))
        case exceptions.APIException():
            return Failure(error.status_code, verbatim(str(error.detail)))
        case SuspiciousOperation() | BadRequest() | UnreadablePostError():
            return Failure(400, Text("The request is malformed, cut short, or has too many parts."))
    return None


def _flattened(detail: Any, path: tuple[str, ...]) -> Iterator[Problem]:
    """A nested key is named as an operation would: `blocks.0.mw`."""
    if isinstance(detail, Mapping):
        for key, inner in detail.items():
            yield from _flattened(inner, path if key == "non_field_errors" else (*path, str(key)))
    elif isinstance(detail, list):
        for inner in detail:
            yield from _flattened(inner, path)
    else:
        yield Problem(verbatim(str(detail)), field=".".join(path))
