from allauth.account import urls as account_urls
from django.urls import include, path

from portal.accounts import views

# Addresses are not managed or confirmed here, and nobody signs up alone.
_UNUSED = {
    "account_signup",
    "account_email",
    "account_email_verification_sent",
    "account_confirm_email",
    "account_set_password",
    "account_confirm_login_code",
}

urlpatterns = [
    path("apply/", views.apply, name="apply"),
    path("invitation/<str:token>/", views.invitation, name="invitation"),
    path("switch/", views.switch, name="switch"),
    path("language/", views.language, name="language"),
    path("account/", include([url for url in account_urls.urlpatterns if url.name not in _UNUSED])),
    path("account/second-factor/", include("allauth.mfa.urls")),
]
