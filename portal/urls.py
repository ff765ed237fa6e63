from django.urls import include, path

from portal import areas, deadlines
from portal.admin.site import load_screens, site
from portal.monitoring import health, metrics

load_screens()

urlpatterns = [
    path("healthz", health.alive, name="healthz"),
    path("readyz", health.ready, name="readyz"),
    path("metrics", metrics.exposition, name="metrics"),
    path("calendar/<str:token>.ics", deadlines.feed, name="deadlines"),
    path("admin/", site.urls),
    path("api/", include("portal.api.urls")),
    path("", include("portal.accounts.urls")),
    path("demo/", include("portal.demo.urls")),
    *(path("", include(urls)) for urls in areas.modules("urls")),
]
