from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import CommandError
from django.core.validators import validate_email
from django.urls import reverse

from market.foundation import mail
from market.foundation.access import STAFF_ROLES, Role
from market.participants import operations
from portal.management import base
from portal.management.preparation import migrate


class Command(base.Command):
    help = "Invite a member of the operator's staff, and print the link at which they choose a password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--role", choices=[role.value for role in STAFF_ROLES], default=Role.OPERATOR.value)

    def handle(self, *args: Any, email: str, role: str, **options: Any) -> None:
        try:
            validate_email(email)
        except ValidationError:
            raise CommandError(f"“{email}” is not an email address.") from None
        migrate()
        token = operations.invite(actor=base.ACTOR, email=email, role=role)
        self.stdout.write(mail.link(reverse("invitation", args=[token])))
