import os

from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings.site")
application = get_wsgi_application()

from portal.accounts.production import refuse_unsafe_production  # noqa: E402  (models load only now)

refuse_unsafe_production()
get_resolver().check()  # import the pages now, not during someone's first request
connection.close()  # the server forks after this
