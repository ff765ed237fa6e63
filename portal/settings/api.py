"""Django REST framework and the OpenAPI schema. `portal/api/views.py` sets the guards of each route."""

from typing import Any

from portal.settings.checked import whole_number

API_TOKEN_RATE = whole_number("API_TOKEN_RATE", 600)  # requests a minute, for each token in each area
API_ADDRESS_RATE = whole_number("API_ADDRESS_RATE", 120)  # requests a minute without a valid token, for each address

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [],
    "DEFAULT_PERMISSION_CLASSES": [],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.api.errors.handle",
    "UNAUTHENTICATED_USER": None,
    "URL_FORMAT_OVERRIDE": None,
    "NUM_PROXIES": 0,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Demanda Activa",
    "VERSION": "1",
    "DESCRIPTION": "All that a participant does in the portal. Money and power are strings, and times are UTC.",
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "SORT_OPERATIONS": False,
    # Choices stay in place: many objects have a `state`, and each has its own.
    "POSTPROCESSING_HOOKS": ["drf_spectacular.hooks.postprocess_schema_enum_id_removal"],
}
