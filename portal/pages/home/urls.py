from django.urls import path

from portal.pages.home import calendar, views

app_name = "home"
urlpatterns = [
    path("", views.home, name="home"),
    path("notices/", views.notices, name="notices"),
    path("calendar/", calendar.subscribe, name="calendar"),
]
