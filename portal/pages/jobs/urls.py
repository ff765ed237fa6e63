from django.urls import path

from portal.pages.jobs import views

app_name = "jobs"
urlpatterns = [path("jobs/<int:pk>/", views.detail, name="detail")]
