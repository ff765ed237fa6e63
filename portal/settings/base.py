"""Language and time: all that the offline commands need."""

from pathlib import Path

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
