import os

from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.urls import get_resolver

from portal import memory

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings.site")
_django = get_wsgi_application()

from portal.accounts.production import refuse_unsafe_production  # noqa: E402  (models load only now)
from portal.reception import Reception  # noqa: E402

application = Reception(_django)
refuse_unsafe_production()
get_resolver().check()  # import the pages now, not during someone's first request
memory.freeze()
connection.close()  # the server forks after this
