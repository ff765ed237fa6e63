from django.urls import path

from portal.pages.documents import views

app_name = "documents"
urlpatterns = [
    path("documents/outages/", views.outages, name="outages"),
    path("documents/outages/<int:pk>/", views.outage_document, name="outage_document"),
    path("documents/outages/<int:pk>/acknowledgement/", views.acknowledgement, name="acknowledgement"),
    path("documents/unavailabilities/<int:pk>/", views.outage_export, name="outage_export"),
]
