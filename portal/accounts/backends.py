"""An account outlives the seat in its own row, which is all that allauth would look at."""

from typing import Any

from allauth.account import auth_backends

from market.participants import queries


class AuthenticationBackend(auth_backends.AuthenticationBackend):
    def user_can_authenticate(self, user: Any) -> bool:
        return queries.may_sign_in(user)
