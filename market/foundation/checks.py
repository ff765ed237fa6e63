"""Checks on what people type or attach, which many operations share."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db.models import Model

from market.foundation.errors import Problem, Refused
from market.foundation.text import Text, verbatim

MOST_MEGABYTES = 10  # of an attachment


def refuse(problems: Iterable[Problem]) -> None:
    """Raises `Refused` with all of them, if there is any."""
    if found := list(problems):
        raise Refused(*found)


def required_reason(reason: str, field: str = "reason") -> str:
    if not reason.strip():
        raise Refused(Text("Give the reason."), field=field)
    return reason.strip()


def is_email(typed: str) -> bool:
    try:
        validate_email(typed)
    except ValidationError:
        return False
    return len(typed) <= 254


def attachment_faults(name: str, content: bytes, field: str) -> list[Problem]:
    if 0 < len(content) <= MOST_MEGABYTES * 2**20:
        return []
    return [Problem(Text("“{name}” is empty or larger than {most} MB.", name=name, most=MOST_MEGABYTES), field=field)]


def attachment_name(sent: str) -> str:
    """Without the sender's folders, or anything that could break a download's header."""
    return "".join(filter(str.isprintable, PureWindowsPath(sent).name))[-200:] or "file"


def checked_fields(
    model: type[Model], values: Mapping[str, Any], checks: Mapping[str, Callable[[str], str]]
) -> dict[str, Any]:
    """The values in stored form, or every fault at once."""
    clean, problems = {}, []
    for name, value in values.items():
        try:
            tidy = " ".join(value.split()) if isinstance(value, str) else value
            field: Any = model._meta.get_field(name)
            clean[name] = field.clean(checks[name](tidy) if name in checks else tidy, None)
        except Refused as refusal:
            problems += [Problem(problem.message, field=name) for problem in refusal.problems]
        except ValidationError as error:
            problems += [Problem(verbatim(message), field=name) for message in error.messages]
    if problems:
        raise Refused(*problems)
    return clean
