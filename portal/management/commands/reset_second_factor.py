from argparse import ArgumentParser
from typing import Any

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.participants.models import User
from market.recovery import people
from portal.management import base
from portal.management.preparation import require_database


class Command(base.Command):
    help = "Remove a person's lost second factor, when no other operator can do it in the admin."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--reason", required=True, help="for the audit log, and for those who are told")

    def handle(self, *args: Any, email: str, reason: str, **options: Any) -> None:
        require_database()
        user = User.objects.filter(email=email.strip().lower()).first()
        if user is None:
            raise Refused(Text("Nobody has an account under {email}.", email=email))
        people.reset_second_factor(actor=base.ACTOR, user=user, reason=reason)
        self.stdout.write(
            str(Text("{email} can now sign in with the password, and set up a new one.", email=user.email))
        )
