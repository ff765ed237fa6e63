from django.urls import path

from portal.pages.series import spreadsheets

app_name = "series"
urlpatterns = [path("marked/<int:pk>/", spreadsheets.marked_file, name="marked")]
