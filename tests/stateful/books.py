"""What every hour would pay if it were settled now."""

import json
from collections import Counter

from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, month_span
from settlement.runs import engine
from settlement.runs.settlers import settler_of
from settlement.srad import stored
from settlement.srad.rules import settle
from settlement.srad.settler import pinned_parts

HELD = "held"


class Books:
    def __init__(self, world, writes):
        self.world, self.writes, self._pinned, self._settled = world, writes, {}, {}

    def pinned(self, month):
        """By unit code, the inputs that a run would pin."""
        settler, key = settler_of("srad"), (month, self.writes.that_can_move_money(), floor(clock.now(), HOUR))
        if key not in self._pinned:
            pinned = settler.pin_all(list(dict.fromkeys(settler.units(month))), month, clock.now())
            self._pinned[key] = {unit.code: engine.as_stored(inputs) for unit, inputs in pinned.items()}
        return self._pinned[key]

    def past(self):
        """By unit, start and concept, the amounts of the hours that have ended. A month that lacks data is `HELD`."""
        until, amounts = floor(clock.now(), HOUR), Counter()
        for month in self.world.begun_months():
            for code, inputs in self.pinned(month).items():
                key = json.dumps(inputs, sort_keys=True), min(until, month_span(month)[1])
                if key not in self._settled:
                    self._settled[key] = self._settle(code, inputs, until)
                amounts.update(self._settled[key])
        return amounts

    def moved_since(self, before):
        after = self.past()
        return {key: after[key] - before[key] for key in sorted({*before, *after}) if after[key] != before[key]}

    @staticmethod
    def _settle(code, inputs, until):
        amounts = Counter()
        for whole in pinned_parts(inputs):
            part = whole.with_facts(end=min(whole.facts.end, until))
            if part.facts.start < part.facts.end:
                try:
                    entries = settle.settle(part.facts, stored.load([part], inputs["series"]))
                except Refused:
                    amounts[code, part.facts.start, HELD] = 1
                    continue
                for entry in entries:
                    amounts[code, entry.start, entry.concept] += entry.amount
        return amounts
