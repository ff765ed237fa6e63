from django.urls import path

from portal.files import proceedings as files
from portal.pages.disqualification import views
from portal.web.screens import file_page

app_name = "grounds"
urlpatterns = [
    path("proceedings/<int:pk>/", views.detail, name="detail"),
    path("proceedings/<int:pk>/answer/", views.answer, name="answer"),
    path("proceedings/<int:pk>/notice/", file_page(files.notice), name="notice"),
]
