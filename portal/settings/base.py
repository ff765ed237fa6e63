"""Language, time and the rounds' months: all that the offline commands need."""

import os
import re
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from portal.settings.catalogues import compiled_locale

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries templates, static files and translations inside the package.
ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

INSTALLED_APPS = ["portal"]

LANGUAGE_CODE = "es"
LANGUAGES = [("es", "Español"), ("en", "English")]
LOCALE_PATHS = [compiled_locale(ASSETS / "locale")]
TIME_ZONE = "Europe/Madrid"
USE_TZ = True


def _round_months(typed: str) -> tuple[int, ...]:
    counts = tuple(map(int, typed.split(","))) if re.fullmatch(r"( *[0-9]{1,2} *,){2} *[0-9]{1,2} *", typed) else ()
    if not counts or not 2 <= counts[0] < counts[1] < counts[2] <= 24:
        raise ImproperlyConfigured("DEMANDA_ROUND_MONTHS takes three rising numbers from 2 to 24, such as 4,8,11.")
    return counts


# RUN-4: in which months after a settled one its intermediate, provisional and definitive rounds fall.
ROUND_MONTHS = _round_months(os.environ.get("DEMANDA_ROUND_MONTHS") or "4,8,11")
