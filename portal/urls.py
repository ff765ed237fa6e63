from django.urls import include, path

from portal import health
from portal.admin.site import load_screens, site
from portal.pages import areas

load_screens()

urlpatterns = [
    path("healthz", health.alive, name="healthz"),
    path("admin/", site.urls),
    path("", include("portal.accounts.urls")),
    *(path("", include(urls)) for urls in areas.modules("urls")),
]
