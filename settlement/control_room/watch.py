"""The alerts that live telemetry raises: a silent link, and a dip under the award. Each once, while it lasts."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal

from market.alerts.models import Alert
from market.alerts.operations import call_off, raise_alerts
from market.foundation.access import SYSTEM, Permission
from market.foundation.audit import operation
from market.foundation.numbers import plain, rounded
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, iso, local_day
from market.participants import notices
from settlement.control_room import board, rules
from settlement.control_room.live import LiveUnit, live_units
from settlement.control_room.models import ShortfallWarning

SILENT_LINK, UNDER_AWARD = "link_silent", "under_award"
REMINDED_FOR = HOUR  # unless it is acknowledged or mended before


def watch() -> None:
    """One look at every unit. It waits for the database only when there is something new to tell."""
    waits = {wish.unit_id: wish for wish in ShortfallWarning.objects.all()}
    longest = max((wish.minutes for wish in waits.values()), default=0)
    units = live_units(back=timedelta(minutes=longest) + rules.SILENT_AFTER)
    silent = {_silence_key(one): one for one in units if one.silent and one.must_be_heard}
    told = set(Alert.objects.filter(key__in=silent).values_list("key", flat=True))
    if new := [one for key, one in silent.items() if key not in told]:
        _alert_silent(new)
    dipping = {one.unit.pk for one in units if one.unit.pk in waits and _follow_dip(one, waits[one.unit.pk])}
    if over := [pk for pk, wish in waits.items() if wish.warned_at and pk not in dipping]:
        ShortfallWarning.objects.filter(unit__in=over).update(warned_at=None)
    for alert in Alert.objects.filter(event__in=(SILENT_LINK, UNDER_AWARD), expires_at__gt=clock.now()):
        if not (alert.key in silent if alert.event == SILENT_LINK else alert.unit_id in dipping):
            call_off(actor=SYSTEM, alert=alert)
    board.keep_summary(units)


def silent_links() -> dict[str, int]:
    """By unit code, how many of its UFs are silent when they should be heard."""
    return {one.unit.code: len(one.silent) * one.must_be_heard for one in live_units(back=rules.SILENT_AFTER)}


def _silence_key(one: LiveUnit) -> str:
    """The same until the UF that has been quiet for longest is heard again, or the day ends."""
    day = local_day(one.now if one.basis else one.now + rules.LOOK_AHEAD)
    return f"silent-{one.unit.pk}-{iso(one.last_at) if one.last_at else 'always'}-{day}"


@operation
def _alert_silent(units: list[LiveUnit]) -> None:
    alerts = []
    for one in units:
        names, last = ", ".join(link.name for link in one.silent), one.last_at
        since = (
            Text("No valid sample of {names} has arrived since {last}.", names=names, last=last)
            if last
            else Text("No valid sample of {names} has ever arrived.", names=names)
        )
        body = Text(
            "{since} A silent UF counts as consuming nothing: up to {cost} € a service hour, and no proof of any "
            "reduction (SET-2). Check the control centre's link, and send what it has kept as soon as it is back.",
            since=since,
            cost=one.cost_an_hour(max(Decimal(0), one.award_mw - (one.mw or 0))),
        )
        details = {"physical_units": [link.name for link in one.silent], "last_sample": last and iso(last)}
        subject = Text("The telemetry of {unit} is silent", unit=one.unit)
        alerts.append(_alert(one, _silence_key(one), SILENT_LINK, subject, body, details))
    raise_alerts(actor=SYSTEM, alerts=alerts)
    codes = ", ".join(one.unit.code for one in units)
    notices.tell_operator(
        Text("Silent links: {count}", count=len(units)),
        Text("No telemetry is arriving from {codes}. Their providers have been alerted.", codes=codes),
        who=Permission.DISPATCH,
        path="/control-room/",
        key=_silence_key(units[0]),
    )


def _follow_dip(one: LiveUnit, wish: ShortfallWarning) -> bool:
    """Whether it is under its award. A silent link has an alert of its own."""
    if (dip := one.dip) is None:
        return False
    if wish.warned_at is None and not one.silent and dip.lasted >= timedelta(minutes=wish.minutes):
        _alert_dip(one, dip, wish)
    return True


@operation
def _alert_dip(one: LiveUnit, dip: rules.Dip, wish: ShortfallWarning) -> None:
    if not ShortfallWarning.objects.filter(pk=wish.pk, warned_at=None).update(warned_at=one.now):
        return
    mw, cost = one.shortfall_mw, one.cost_an_hour(one.shortfall_mw)
    subject = Text(
        "{unit} is {mw} MW under its award: {cost} € an hour",
        unit=one.unit,
        mw=Decimal(plain(rounded(mw, 1) or mw)),
        cost=cost,
    )
    body = Text(
        "{unit} has consumed less than its {award} MW for at least {minutes} min. Each hour like this costs {cost} €, "
        "until it is back at its award (SET-3).",
        unit=one.unit,
        award=Decimal(plain(one.award_mw)),
        minutes=wish.minutes,
        cost=cost,
    )
    details = {"shortfall_mw": plain(mw), "euros_an_hour": str(cost), "since": iso(dip.since)}
    alert = _alert(one, f"under-award-{one.unit.pk}-{iso(one.now)}", UNDER_AWARD, subject, body, details)
    raise_alerts(actor=SYSTEM, alerts=[alert])


def _alert(one: LiveUnit, key: str, event: str, subject: Text, body: Text, details: Mapping[str, object]) -> Alert:
    return Alert(
        unit=one.unit,
        key=key,
        event=event,
        subject=subject,
        body=body,
        path=f"/live/{one.unit.pk}/",
        details=dict(details),
        expires_at=one.now + REMINDED_FOR,
    )
