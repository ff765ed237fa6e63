"""Fields that are stored encrypted, under the seal that their model's `seal_name` gives, and read as any other.

The database cannot filter or sort by them. A value that was stored in the clear is read as it is.
"""

import json
from dataclasses import dataclass
from typing import Any

from django.db import models
from django.db.models.query_utils import DeferredAttribute

from market.sealing import seals


@dataclass(frozen=True)
class Locked:
    """A value whose key is missing. Its row can still be listed: only reading the value is refused."""

    envelope: str


class _Attribute(DeferredAttribute):
    def __get__(self, instance: Any, cls: Any = None) -> Any:
        value = super().__get__(instance, cls)
        if isinstance(value, Locked):
            raise seals.Unreadable
        return value

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.field.attname] = value


def envelope(seal: str, value: Any) -> str:
    """An offer of fifty blocks takes as much room as an offer of one."""
    return seals.close(seal, json.dumps(value).encode(), 64 if isinstance(value, str) else 2048)


def _content(stored: Any) -> Any:
    if not (isinstance(stored, str) and stored.startswith(seals.PREFIX)):
        return stored
    try:
        return json.loads(seals.read(stored))
    except seals.Unreadable:
        return Locked(stored)


class SealedJSONField(models.JSONField):
    descriptor_class = _Attribute

    def pre_save(self, model_instance: Any, add: bool) -> str:
        return envelope(model_instance.seal_name, super().pre_save(model_instance, add))

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return _content(super().from_db_value(value, expression, connection))


class SealedTextField(models.TextField):
    descriptor_class = _Attribute

    def pre_save(self, model_instance: Any, add: bool) -> str:
        return envelope(model_instance.seal_name, super().pre_save(model_instance, add))

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return _content(value)


def erase_old_values(apps: Any, schema_editor: Any) -> None:
    """For a migration that encrypts rows, or SQLite would leave them in the clear in its free pages."""
    if schema_editor.connection.vendor == "sqlite":
        schema_editor.execute("PRAGMA secure_delete = ON")
