"""Three companies and two short deliveries: January and February 2026, then March, at weekends from 21:00 to 24:00."""

from dataclasses import dataclass
from datetime import date, timedelta
from random import Random

from market.delivery import queries as delivery
from market.foundation import jobs
from market.foundation.access import Actor, Role
from market.foundation.time import clock
from market.foundation.time.local import HOUR, local_day
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.register.models import Unit
from tests.builders import api, close, participants
from tests.builders.auctions import final_auction
from tests.builders.delivery import register_up
from tests.builders.register import qualified_unit
from tests.support.srad_service import FEBRUARY, JANUARY, MARCH, at

MONTHS = (JANUARY, FEBRUARY, MARCH, date(2026, 4, 1))  # an activation can run on into the last
WINDOWS = (Window((1, 2, 3), None, (21, 24)),)
FIRST, SECOND = ServiceCalendar(JANUARY, date(2026, 2, 28), WINDOWS), ServiceCalendar(MARCH, date(2026, 3, 31), WINDOWS)
SERVICE_HOURS = (*FIRST.hours, *SECOND.hours)
END = at(4, 25)
RULE_SETS = ("srad-2026", "srad-2022", "srad-2027", "srad-2024")
SITES = {"FORJ": (12, 10, 6), "CEME": (10, 8), "LUZA": (8,)}  # minimum MW


@dataclass(frozen=True)
class Provider:
    actor: Actor
    centre: Actor  # its approved control centre
    unit_id: int

    @property
    def unit(self):
        return Unit.objects.get(pk=self.unit_id)

    def __str__(self):
        return self.unit.code


class World:
    def __init__(self, seed):
        self.dice, self.rules = Random(seed), RULE_SETS[seed % len(RULE_SETS)]
        self.operator, self.finance = participants.staff(), participants.staff(Role.OPERATOR_FINANCE)
        self.providers = forj, ceme, luza = [self._provider(code, sites) for code, sites in SITES.items()]
        self.auctions = [
            self._auction(FIRST, "65.00", {forj: 20, ceme: 12}),
            self._auction(SECOND, "48.35", {forj: 15, luza: 6}),
        ]
        clock.move_to(at(1, 2, 9))
        jobs.run_pending()
        self.fed_until = self.on_time = clock.now()

    def _provider(self, code, sites):
        actor = close.ready_to_invoice(participants.company(code))
        token, _ = api.token(actor, "data", control_centre=True)
        return Provider(actor, token.as_actor(), qualified_unit(actor, *sites, rules=self.rules).pk)

    def _auction(self, calendar, price, awards):
        auction = final_auction({one.unit: mw for one, mw in awards.items()}, price, self.rules, calendar)
        for provider in awards:
            register_up(provider.unit, auction)
        return auction

    def pick(self, choices):
        """One of them. A step that finds none does not apply now."""
        if not (choices := list(choices)):
            raise NotNow
        return self.dice.choice(choices)

    def chance(self, share):
        return self.dice.random() < share

    def provider(self):
        return self.pick(self.providers)

    def owner(self, company_id):
        return next(provider for provider in self.providers if provider.actor.company_id == company_id)

    def day_ahead(self, most=25):
        return clock.today() + timedelta(days=self.dice.randint(1, most))

    def past_hour(self):
        return self.pick(hour for hour in SERVICE_HOURS if hour + HOUR <= clock.now())

    def ended_month(self):
        return self.pick(month for month in MONTHS if month < clock.today().replace(day=1))

    def begun_months(self):
        return [month for month in MONTHS if month <= local_day(clock.now())]

    def ufs(self, provider, moment):
        return [uf for uf, _, _ in delivery.physical_units(provider.unit, moment, moment + HOUR)]


class NotNow(Exception):
    """There is nothing for this step to act on."""
