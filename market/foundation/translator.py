"""Connects `Text` to Django's catalogues."""

from typing import Any

from django.utils import translation


class DjangoTranslator:
    def language(self) -> str:
        return (translation.get_language() or "en")[:2]

    def translate(self, template: str) -> str:
        return translation.gettext(template)

    def override(self, language: str) -> Any:
        return translation.override(language)
