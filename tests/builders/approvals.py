"""Four eyes, and the two people whom they need."""

from market.approvals import operations
from market.foundation.access import SYSTEM, Role
from market.participants.models import User
from market.participants.operations import add_staff
from tests.builders import participants


def four_eyes():
    """Switches them on, and gives two operators."""
    operations.switch(actor=SYSTEM, on=True)
    return participants.staff(), second_operator()


def second_operator():
    email = "second@operator.example"
    user = User.objects.filter(email=email).first() or add_staff(
        actor=SYSTEM, name="Second", email=email, role=Role.OPERATOR, password=participants.PASSWORD
    )
    return user.as_actor("admin")
