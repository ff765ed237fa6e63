from django.urls import path

from portal.pages.grounds import views

app_name = "grounds"
urlpatterns = [
    path("proceedings/<int:pk>/", views.detail, name="detail"),
    path("proceedings/<int:pk>/answer/", views.answer, name="answer"),
    path("proceedings/<int:pk>/notice/", views.notice, name="notice"),
]
