"""The portal's settings. `docs/deployment.md` lists the environment variables."""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
import environ
from django.core.exceptions import ImproperlyConfigured

from portal.settings import checked
from portal.settings.api import *  # noqa: F403
from portal.settings.api import REST_FRAMEWORK
from portal.settings.base import *  # noqa: F403
from portal.settings.base import ASSETS
from portal.settings.installed import feature_apps
from portal.settings.secret import stored_secret

django_stubs_ext.monkeypatch()
env = environ.Env()

PRODUCTION = env.bool("DEMANDA_PRODUCTION", default=False)
DEMO_LIVE = env.bool("DEMANDA_DEMO_LIVE", default=False)  # `serve --demo` sets it for its own processes
DEBUG = not PRODUCTION and env.bool("DEMANDA_DEBUG", default=False)
DATA_DIR = Path(env.str("DEMANDA_DATA", default="") or "data").resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

SECRET_KEY = env.str("DEMANDA_SECRET_KEY", default="")
if PRODUCTION and len(SECRET_KEY) < 50:
    raise ImproperlyConfigured("Production needs DEMANDA_SECRET_KEY, of 50 characters or more.")
SECRET_KEY = SECRET_KEY or stored_secret(DATA_DIR / "secret_key")
# Bids are encrypted under the first, and read with any.
SEAL_KEYS = [key for key in (env.str("DEMANDA_SEAL_KEY", default=""), SECRET_KEY) if key]
if PRODUCTION and len(SEAL_KEYS[0]) < 50:
    raise ImproperlyConfigured("DEMANDA_SEAL_KEY needs 50 characters or more.")

SITE_URL = checked.site_url(default="http://127.0.0.1:8000")
ALLOWED_HOSTS = [urlsplit(SITE_URL).hostname or "", "127.0.0.1", "localhost", "[::1]"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

INSTALLED_APPS = [
    "portal",
    *feature_apps(),
    "django.contrib.admin.apps.SimpleAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "rest_framework",
]
MIDDLEWARE = [
    "portal.monitoring.requests.MeasuringMiddleware",
    "portal.monitoring.probes.AnyHostMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "portal.web.middleware.LanguageMiddleware",
    "portal.accounts.second_factor.SecondFactorMiddleware",
    "portal.accounts.switching.SeatMiddleware",
    "portal.web.middleware.RefusalMiddleware",
]
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"

# Database
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
_database: dict[str, Any] = env.db_url_config(
    checked.server_url("DATABASE_URL") or f"sqlite:///{DATA_DIR / 'demanda.sqlite3'}"
)
if "sqlite" in _database["ENGINE"]:
    # IMMEDIATE takes the write lock at the start, so a transaction waits its turn and never fails midway.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "cached_statements": 1000,  # a home page alone runs nearly as many as the usual 128
        # Larger pages write series and files faster. A database that exists keeps the size that it has.
        "init_command": "PRAGMA page_size=16384; PRAGMA journal_mode=WAL",
    }
# A new connection must learn the whole schema, which costs more than most pages and jobs do.
DATABASES = {"default": _database | {"CONN_MAX_AGE": 3600, "CONN_HEALTH_CHECKS": True}}
# Login throttling and rate limits must hold across processes, with or without Redis.
CACHES = {"default": {"BACKEND": "portal.accounts.cache.DurableCache", "LOCATION": "cache"}}

# DAT-2: how late a control centre may fill a gap in its telemetry without the operator
LATE_TELEMETRY_HOURS = checked.whole_number("DEMANDA_LATE_TELEMETRY_HOURS", 26, least=0)

# Jobs
JOBS_RAISE = False
JOB_LEASE_SECONDS = checked.whole_number("DEMANDA_JOB_LEASE", 90)
REDIS_URL = checked.server_url("REDIS_URL")
CELERY_BROKER_URL = checked.verifying(REDIS_URL) or "filesystem://localhost"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"max_retries": 0}
if REDIS_URL:
    CELERY_BROKER_TRANSPORT_OPTIONS |= {"socket_connect_timeout": 1, "socket_timeout": 5}
else:
    CELERY_BROKER_TRANSPORT = "market.foundation.broker:Transport"
    _spool = DATA_DIR / "broker"
    _spool.mkdir(exist_ok=True)
    CELERY_BROKER_TRANSPORT_OPTIONS |= {
        "data_folder_in": str(_spool),
        "data_folder_out": str(_spool),
        "control_folder": str(DATA_DIR / "broker-control"),
    }
CELERY_DB_REUSE_MAX = 1000  # or Celery reconnects for every job; `portal.celery` drops old and broken connections
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "work"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BEAT_SCHEDULER = "celery.beat:Scheduler"  # in memory: the database knows what is due
CELERY_BEAT_SCHEDULE = {"tick": {"task": "demanda.tick", "schedule": 2, "options": {"queue": "alerts", "expires": 10}}}

# Mail
SMTP_CONFIGURED = bool(checked.server_url("EMAIL_URL"))
if SMTP_CONFIGURED:
    globals().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10  # for each step before the message itself
_domain = checked.public_name(ALLOWED_HOSTS[0]) or "localhost"
DEFAULT_FROM_EMAIL = env.str("DEMANDA_MAIL_FROM", default="") or f"Demanda Activa <no-reply@{_domain}>"

# Pages
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.template.context_processors.i18n",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.frame.frame",
            ],
            "builtins": ["django.templatetags.i18n", "django.templatetags.static", "portal.web.tags"],
        },
    }
]
FORM_RENDERER = "portal.web.forms.Renderer"
FORMAT_MODULE_PATH = "portal.web.formats"
STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS / "static"]
WHITENOISE_USE_FINDERS = True  # served from where they are installed: no collectstatic step
WHITENOISE_AUTOREFRESH = DEBUG
DATA_UPLOAD_MAX_NUMBER_FIELDS = 20_000
DATA_UPLOAD_MAX_NUMBER_FILES = 500

# Accounts
AUTH_USER_MODEL = "participants.User"
AUTHENTICATION_BACKENDS = ["portal.accounts.backends.AuthenticationBackend"]
SILENCED_SYSTEM_CHECKS = ["auth.W004"]  # an email is unique among accounts, and repeats in a person's further seats
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.NumericPasswordValidator"},
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
SESSION_COOKIE_AGE = 12 * 3600
ACCOUNT_ADAPTER = "portal.accounts.adapter.AccountAdapter"
ACCOUNT_FORMS = {"reset_password": "portal.accounts.forms.ResetPasswordForm"}
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*"]
ACCOUNT_USER_MODEL_USERNAME_FIELD = None
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_SESSION_REMEMBER = False
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_TOTP_ISSUER = "Demanda Activa"
MFA_TOTP_TOLERANCE = 1
MFA_ALLOW_UNVERIFIED_EMAIL = True
STAFF_NEED_SECOND_FACTOR = True

# Security
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}
if PRODUCTION:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    ALLAUTH_TRUSTED_PROXY_COUNT = checked.whole_number("DEMANDA_PROXIES", 1, least=0)  # to find the caller's address
    REST_FRAMEWORK["NUM_PROXIES"] = ALLAUTH_TRUSTED_PROXY_COUNT
    SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = [r"^(healthz|readyz|metrics)$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    SECURE_HSTS_PRELOAD = True
    SESSION_COOKIE_SECURE = True
    CSRF_COOKIE_SECURE = True

# Monitoring
METRICS_TOKEN = env.str("DEMANDA_METRICS_TOKEN", default="")
_log_format = "json" if env.bool("DEMANDA_JSON_LOGS", default=PRODUCTION) else "plain"
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {"()": "portal.monitoring.logs.JsonFormatter"},
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": _log_format}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        **{layer: {"level": "INFO" if _log_format == "json" else "WARNING"} for layer in ("portal", "market")},
    },
}
