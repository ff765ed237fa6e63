"""Fields that are stored encrypted, under the seal that their model's `seal_name` gives, and read as any other.

The database cannot filter or sort by them. A value that was stored in the clear is read as it is.
"""

import json
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

from django.db import models
from django.db.models.query_utils import DeferredAttribute

from market.foundation.numbers import plain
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


def figure_envelope(seal: str, value: Decimal) -> str:
    """Every figure takes the same room, whatever its digits."""
    return seals.close(seal, plain(value).encode(), 24)


class _Sealed:
    """A field that is `blank` stores an empty value in the clear, which saves the room of an envelope."""

    descriptor_class: Any = _Attribute
    attname: str
    blank: bool

    def closed(self, seal: str, value: Any) -> Any:
        return envelope(seal, value)

    def opened(self, content: bytes) -> Any:
        return json.loads(content)

    def in_the_clear(self, stored: Any) -> Any:
        return stored

    def pre_save(self, model_instance: Any, add: bool) -> Any:
        value = getattr(model_instance, self.attname)
        return value if self.blank and not value else self.closed(model_instance.seal_name, value)

    def get_db_converters(self, connection: Any) -> list[Any]:
        """Django asks once a query, so each key is looked up once for all its rows."""
        return [partial(self.from_db_value, read=seals.reader())]

    def from_db_value(self, value: Any, expression: Any, connection: Any, read: Any = seals.read) -> Any:
        if isinstance(self, models.JSONField):
            value = models.JSONField.from_db_value(self, value, expression, connection)
        text = bytes(value).decode("latin-1") if isinstance(value, bytes | memoryview) else value
        if not (isinstance(text, str) and text.startswith(seals.PREFIX)):
            return self.in_the_clear(value)
        try:
            return self.opened(read(text))
        except seals.Unreadable:
            return Locked(text)


class SealedJSONField(_Sealed, models.JSONField):
    pass


class SealedTextField(_Sealed, models.TextField):
    pass


class SealedBinaryField(_Sealed, models.BinaryField):
    def closed(self, seal: str, value: bytes) -> bytes:
        return seals.close(seal, bytes(value), 4096).encode()

    def opened(self, content: bytes) -> bytes:
        return content


class SealedDecimalField(_Sealed, models.DecimalField):
    def get_internal_type(self) -> str:
        return "TextField"

    def closed(self, seal: str, value: Decimal) -> str:
        return figure_envelope(seal, value)

    def opened(self, content: bytes) -> Decimal | None:
        return self.in_the_clear(content.decode())

    def in_the_clear(self, stored: str | None) -> Decimal | None:
        return None if stored is None else round(Decimal(stored), self.decimal_places)

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> str | None:
        return None if value is None else str(value)

    def get_db_prep_save(self, value: Any, connection: Any) -> str | None:
        return self.get_db_prep_value(value, connection)


def erase_old_values(apps: Any, schema_editor: Any) -> None:
    """For a migration that encrypts rows, or SQLite would leave them in the clear in its free pages."""
    if schema_editor.connection.vendor == "sqlite":
        schema_editor.execute("PRAGMA secure_delete = ON")
