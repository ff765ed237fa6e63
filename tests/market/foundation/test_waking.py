import threading
from types import SimpleNamespace

from market.foundation import waking


def test_a_frozen_broker_is_waited_for_once_however_many_jobs_are_queued(monkeypatch):
    thaw, told, waits = threading.Event(), [], []

    def send_task(name, arguments, **options):
        thaw.wait(30)
        told.extend(arguments)

    calls = waking._calls(0)
    monkeypatch.setattr(waking, "_calls", lambda process: calls)
    monkeypatch.setattr(waking, "current_app", SimpleNamespace(send_task=send_task))
    counted = SimpleNamespace(wait=waits.append, set=lambda: None)
    monkeypatch.setattr(waking, "threading", SimpleNamespace(Event=lambda: counted))
    for job_id in range(50):
        waking.wake(job_id, "work")
    assert (waits, told) == ([0.5], [])
    thaw.set()
    calls.join()
    assert told == list(range(50))
