from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.register.models import Unit
from settlement.control_room.models import ShortfallWarning
from settlement.control_room.rules import LONGEST_WAIT_MINUTES


@operation
def set_warning(*, actor: Actor, unit: Unit, minutes: int | None) -> None:
    """Ask to be alerted once the unit has been under its award for so many minutes; None stops the alerts.

    Refuses a wait outside 1 to 30 minutes, and a unit of another service.
    """
    require(actor, Permission.TRADE, unit.company_id)
    if unit.service != Service.SRAD:
        raise Refused(Text("Only an SRAD unit has an award to be warned of."))
    if minutes is not None and not 1 <= minutes <= LONGEST_WAIT_MINUTES:
        raise Refused(Text("Give from 1 to {most} minutes.", most=LONGEST_WAIT_MINUTES), field="minutes")
    audit.lock(unit)
    if minutes is None:
        ShortfallWarning.objects.filter(unit=unit).delete()
    else:
        ShortfallWarning.objects.update_or_create(unit=unit, defaults={"minutes": minutes})
    audit.record(actor, "warning.set", unit, company_id=unit.company_id, after={"minutes": minutes})
