from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from django.http import HttpRequest

from market.foundation import mail
from market.participants import queries


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False  # people come by a company's application or by invitation

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        message = self.render_mail(template_prefix, email, {"email": email, **context})
        only_a_customer = not queries.people().filter(email=email.lower()).exists()
        mail.send(to=email, subject=message.subject, body=message.body, confidential=only_a_customer)

    def pre_login(self, request: HttpRequest, user: Any, **options: Any) -> Any:
        return None if queries.may_sign_in(user) else super().pre_login(request, user, **options)

    def get_reset_password_from_key_url(self, key: str) -> str:
        """At the portal's own address: a request's Host is whatever its sender chose."""
        return mail.link(urlsplit(super().get_reset_password_from_key_url(key)).path)

    def add_message(
        self, request: HttpRequest, level: int, message_template: Any = None, *args: Any, **kwargs: Any
    ) -> None:
        if message_template not in ("account/messages/logged_in.txt", "account/messages/logged_out.txt"):
            super().add_message(request, level, message_template, *args, **kwargs)
