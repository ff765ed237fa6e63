"""Model fields that every feature uses."""

from typing import Any

from django.db import models

from market.foundation.text import StoredText, Text


class TranslatedField(models.JSONField):
    """Holds a `Text` in every language, and gives back one that reads in the reader's."""

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Text | None:
        wordings = super().from_db_value(value, expression, connection)
        return None if wordings is None else StoredText(wordings)

    def get_prep_value(self, value: Any) -> Any:
        return super().get_prep_value(value.stored() if isinstance(value, Text) else value)
