from datetime import timedelta
from functools import partial

from market.delivery import queries as delivery
from market.foundation.time import clock
from market.register.models import Unit
from portal.demo.timeline import Demo
from settlement.disqualification import operations, rules
from settlement.disqualification.models import Proceeding


def plan(demo: Demo) -> None:
    demo.at(demo.now - timedelta(days=6), partial(_give_notice, demo))


def _give_notice(demo: Demo) -> None:
    """Left for the visitor to answer, and then to decide."""
    unit = Unit.objects.get(code="CEMER01")
    if not delivery.awards(unit, clock.now()):
        return
    facts = "La distribuidora informa de una planta fotovoltaica de autoconsumo que no figura en el registro."
    proceeding = operations.record_ground(
        actor=demo.operator, unit=unit, ground=Proceeding.Ground.UNREPORTED, facts=facts
    )
    operations.give_notice(
        actor=demo.operator,
        proceeding=proceeding,
        remedy_until=rules.latest_remedy_day(clock.today()),
        demand="Identifique la planta como generación asociada y solicite el cambio de instalaciones.",
    )
    operations.note_regulator_told(actor=demo.operator, proceeding=proceeding, day=clock.today())
