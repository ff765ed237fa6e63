from datetime import timedelta

from market.foundation.access import Permission, Role
from market.foundation.models import Notice
from market.foundation.text import Text
from market.foundation.time import clock
from portal import areas, deadlines
from portal.web.navigation import Todo
from tests.builders import participants


def test_whoever_has_the_task_is_reminded_three_days_and_three_hours_before_and_idle_agendas_are_asked_once(
    db, monkeypatch
):
    administrator, due, asked = participants.company("FORJ"), clock.now() + timedelta(days=4), []
    trader, _ = (participants.colleague(administrator, role) for role in (Role.TRADER, Role.FINANCE))

    def bidding(actor):
        return [Todo("bid", Text("Bids"), "/", due)] if actor.can(Permission.TRADE) else []

    agendas = [bidding, lambda actor: asked.append(actor.user_id) or []]
    monkeypatch.setattr(areas, "agendas", lambda: agendas)
    for hours_left, each in ((73, 0), (72, 1), (4, 1), (3, 2), (0, 2)):
        clock.move_to(due - timedelta(hours=hours_left))
        deadlines.remind()
        told = Notice.objects.filter(key__startswith="remind:bid").values_list("user", flat=True)
        assert sorted(told) == sorted([administrator.user_id, trader.user_id] * each)
    assert asked == [administrator.user_id] * 5
