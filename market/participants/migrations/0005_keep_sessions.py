from django.apps.registry import Apps
from django.contrib.auth import BACKEND_SESSION_KEY
from django.contrib.sessions.backends.db import SessionStore
from django.db import migrations

BEFORE = "allauth.account.auth_backends.AuthenticationBackend"
NOW = "portal.accounts.backends.AuthenticationBackend"


def keep_sessions(apps: Apps, schema_editor: object) -> None:
    """A session names the backend that opened it, and Django ends one whose backend is no longer in the settings."""
    store = SessionStore()
    for session in apps.get_model("sessions", "Session").objects.all():
        data = store.decode(session.session_data)
        if data.get(BACKEND_SESSION_KEY) == BEFORE:
            session.session_data = store.encode(data | {BACKEND_SESSION_KEY: NOW})
            session.save(update_fields=["session_data"])


class Migration(migrations.Migration):
    dependencies = [("participants", "0004_seats"), ("sessions", "0001_initial")]

    operations = [migrations.RunPython(keep_sessions, migrations.RunPython.noop)]
