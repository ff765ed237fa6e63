import os

from django.conf import settings

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.clock import OFFSET_FILE_VARIABLE
from market.participants.queries import demo_is_loaded


def refuse_unsafe_production() -> None:
    if not settings.PRODUCTION:
        return
    if demo_is_loaded():
        raise Refused(Text("This database has demo accounts, whose password is public. Production needs another one."))
    if os.environ.get(OFFSET_FILE_VARIABLE):
        raise Refused(Text("Production runs on the real time. Unset {name}.", name=OFFSET_FILE_VARIABLE))
