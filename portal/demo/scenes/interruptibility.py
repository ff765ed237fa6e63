"""A half-year season for two supplies of one company: an auction, orders, a failure and its guarantee."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from market.alerts.operations import acknowledge
from market.foundation.tables.writer import write_csv
from market.foundation.time import clock
from market.foundation.time.local import DAY, HOUR, add_months, at_local, floor, month_span, periods
from market.interruptibility.models import Order, Provider, Season
from market.interruptibility.operations import auction, orders, qualification, requests
from market.interruptibility.rules.calls import Application, Call
from market.interruptibility.rules.periods import period_2007
from market.outages import operations as outages
from market.outages.rules import Terms
from market.participants.models import Company
from portal.demo import cast
from portal.demo.timeline import Demo
from settlement.guarantees import operations as guarantees
from settlement.guarantees import queries as cover
from settlement.guarantees.rules import valid_until
from settlement.metering import keys
from settlement.metering.operations import store_series
from settlement.metering.series import Kind, Series, to_ms

CODE = "ALUM"
SAMPLES_AN_HOUR = 12


@dataclass(frozen=True)
class Plant:
    site: str
    number: int
    pmax: int
    usual_mw: int
    prices: dict[int, list[int]]

    def planned_mw(self, hour: datetime) -> float:
        return self.usual_mw * (1.08 if period_2007(hour) == 6 else 0.96)


SMELTER = Plant("Electrólisis de Cabo Bruma", 601, 5, 62, {40: [118_000], 5: [61_000, 88_400]})
FOUNDRY = Plant("Fundición de Cabo Bruma", 602, 2, 15, {5: [74_000, 88_700]})
PLANTS = (SMELTER, FOUNDRY)


def plan(demo: Demo) -> None:
    story = _Story(demo)
    demo.at(demo.qualified, story.bid)
    demo.at(at_local(demo.auction_day, 12), story.award)
    demo.at(demo.working_day(demo.month(-3), 5, 18, 40), partial(story.order, None))
    demo.at(demo.working_day(demo.month(-3), 14, 19, 40), partial(story.order, FOUNDRY))
    demo.at(demo.working_day(demo.month(-1), 9, 9), story.distributor_asks)
    for offset in range(-3, 1):
        month = demo.month(offset)
        demo.at(at_local(add_months(month, -1).replace(day=14), 9), partial(story.programme, month))
        demo.at(min(month_span(month)[1] + 9 * HOUR, demo.now), partial(story.measure, month))
    if (due := at_local(demo.month(0).replace(day=14), 9)) <= demo.now:
        demo.at(due, partial(story.programme, demo.month(1)))
    demo.at(demo.working_day(demo.month(-2), 22), story.lodge)
    demo.at(demo.now - 2 * DAY, story.call_the_next)


class _Story:
    def __init__(self, demo: Demo) -> None:
        self.demo = demo
        self.providers: dict[str, Provider] = {}
        self.reduced: list[tuple[Plant, Order, bool]] = []
        self.stop = at_local(demo.month(-2).replace(day=20), 6), at_local(demo.month(-2).replace(day=21), 18)

    def _call(self, first: int, bids_until: datetime) -> Season:
        start, end = self.demo.month(first), self.demo.month(first + 6) - DAY
        prices = Decimal(150_000), Decimal(125_000), Decimal("79.14"), Decimal("0.952"), Decimal("0.828")
        name = f"Interrumpibilidad {start:%m/%Y} – {end:%m/%Y} (demo)"
        call = Call(name, "interruptibility-2018", start, end, bids_until, 1, 3, *prices)
        return auction.call_season(actor=self.demo.operator, call=call)

    def _qualified(self, season: Season, plant: Plant) -> Provider:
        blocks: dict[str, Any] = {"large_blocks": len(plant.prices.get(40, [])), "small_blocks": len(plant.prices[5])}
        group, actor = "Grupo Cabo Bruma (demo)", self.demo.actor(CODE)
        application = Application(
            plant.site, cast.invented_cups(plant.number), "Lugo", Decimal(plant.pmax), **blocks, meets_requirements=True
        )
        grid = Company.objects.get(code="DIST") if plant is FOUNDRY else None
        provider = qualification.apply(actor=actor, season=season, application=application, distributor=grid)
        qualification.qualify(actor=self.demo.operator, provider=provider, business_group=group, **blocks)
        qualification.adhere(actor=actor, provider=provider, signatory="Aurora Administradora, consejera delegada")
        return provider

    def bid(self) -> None:
        self.season = self._call(-3, at_local(self.demo.auction_day, 11))
        for plant in PLANTS:
            provider = self.providers[plant.site] = self._qualified(self.season, plant)
            prices = {product: [Decimal(price) for price in own] for product, own in plant.prices.items()}
            auction.bid(actor=self.demo.actor(CODE), provider=provider, prices=prices)
        terms = Terms(*self.stop, Decimal(40), "Z01", "Cambio de ánodos")
        filed = outages.file_plan(actor=self.demo.actor(CODE), physical_unit=self._of(SMELTER).load, terms=terms)
        outages.accept_plan(actor=self.demo.operator, plan=filed)

    def award(self) -> None:
        auction.clear(actor=self.demo.operator, season=self.season)
        auction.publish(actor=self.demo.operator, season=self.season)

    def call_the_next(self) -> None:
        self._qualified(self._call(3, at_local(self.demo.today + 10 * DAY, 11)), SMELTER)
        hours = periods(*month_span(self.demo.month(1)), HOUR)
        rows = ([hour, Decimal(f"{SMELTER.planned_mw(hour):.1f}")] for hour in hours)
        name = f"programa-interrumpibilidad-{self._of(SMELTER).unit.code}.csv"
        self.demo.files[name] = write_csv(["Inicio de la hora", "Consumo (MWh)"], rows)

    def order(self, failing: Plant | None) -> None:
        order = orders.give_order(
            actor=self.demo.operator,
            option="B",
            start=floor(clock.now(), HOUR) + HOUR,
            minutes=60,
            criterion=Order.Criterion.TECHNICAL,
            reason="Reserva a subir insuficiente en la punta de la tarde.",
            providers=list(self.providers.values()),
        )
        self._follow(order, PLANTS, failing)

    def distributor_asks(self) -> None:
        asked = requests.ask(
            actor=self.demo.actor("DIST"),
            option="B",
            start=clock.now() + 2 * HOUR,
            minutes=30,
            mw=Decimal(5),
            reason="Sobrecarga prevista en la subestación de Cabo Bruma.",
        )
        order = requests.approve(actor=self.demo.operator, request=asked, option="B", providers=[self._of(FOUNDRY)])
        self._follow(order, (FOUNDRY,), None)

    def _follow(self, order: Order, plants: tuple[Plant, ...], failing: Plant | None) -> None:
        self.reduced += [(plant, order, plant is failing) for plant in plants]
        for alert in filter(None, (execution.alert for execution in order.executions.all())):
            confirm = partial(acknowledge, actor=self.demo.actor(CODE), alert=alert, set_point=1)
            self.demo.at(clock.now() + timedelta(minutes=2), confirm)
        price = Series.from_values(Kind.DAY_AHEAD_PRICE, {order.start: Decimal("48.20")}, 60)
        store_series(actor=self.demo.operator, series={keys.DAY_AHEAD_PRICE: price}, name="Mercado diario (demo)")

    def _planned(self, plant: Plant, hours: list[datetime]) -> list[float]:
        stopped = plant is SMELTER
        return [20 if stopped and self.stop[0] <= hour < self.stop[1] else plant.planned_mw(hour) for hour in hours]

    def programme(self, month: date) -> None:
        hours = list(periods(*month_span(month), HOUR))
        series = {
            keys.programme(self._of(plant).unit_id): Series.of(
                Kind.PROGRAMME, [to_ms(hour) for hour in hours], np.round(self._planned(plant, hours), 1) * 10**9, 60
            )
            for plant in PLANTS
        }
        store_series(actor=self.demo.operator, series=series, name=f"Programa de interrumpibilidad {month:%m/%Y}")

    def measure(self, month: date) -> None:
        start, end = month_span(month)
        hours, series = list(periods(start, min(end, floor(self.demo.now, HOUR)), HOUR)), {}
        times = to_ms(start) + np.arange(len(hours) * SAMPLES_AN_HOUR) * (3_600_000 // SAMPLES_AN_HOUR)
        for plant in PLANTS if hours else ():
            noise = np.random.default_rng([plant.number, month.month]).normal(1, 0.02, len(times))
            mw = np.repeat(self._planned(plant, hours), SAMPLES_AN_HOUR) * noise
            for order, failed in ((order, failed) for who, order, failed in self.reduced if who is plant):
                during = np.flatnonzero((times >= to_ms(order.start)) & (times < to_ms(order.end)))
                mw[during] = plant.pmax * 0.8 * noise[during]
                mw[during[: 2 if failed else 0]] = plant.pmax + 3  # ten minutes late in coming down
            series[keys.telemetry(self._of(plant).load_id)] = Series.of(Kind.TELEMETRY, times, np.round(mw * 10**6))
        if series:
            store_series(actor=self.demo.operator, series=series, name=f"Telemedida de {CODE} {month:%m/%Y}")

    def lodge(self) -> None:
        """Enough for two months, so that the third close leaves the visitor something to do."""
        provider = self._of(FOUNDRY)
        if position := cover.position(provider):
            guarantee = guarantees.lodge(
                actor=self.demo.actor(CODE),
                provider=provider,
                kind="bank",
                amount=position.requirement.amount * Decimal("2.5") // 1000 * 1000,
                reference="AV-0001",
                bank="Banco de Ejemplo (demo)",
                rating="A-",
                expires_on=valid_until(self.season.delivery),
            )
            guarantees.decide(actor=self.demo.operator, guarantee=guarantee, accept=True, reason="Aval comprobado.")

    def _of(self, plant: Plant) -> Provider:
        return self.providers[plant.site]
