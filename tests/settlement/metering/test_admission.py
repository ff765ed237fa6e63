"""DAT-2: what counts at once from a control centre."""

from datetime import timedelta

import pytest

from settlement.metering import admission
from settlement.metering.series import HOUR, INVALID, MINUTE, Kind, Series

NOON = 1_768_302_000_000  # 13 January 2026, in Madrid
LATE = timedelta(hours=26)


def at(seconds, watts=5, flags=0):
    return Series.of(Kind.TELEMETRY, [NOON + int(1000 * n) for n in seconds], [watts] * len(seconds), 0, flags)


EVERY_CYCLE, EVERY_MINUTE = at([0, 12, 24, 36, 60, 72, 600, 612]), at([0, 60, 120, 180])


@pytest.mark.parametrize(
    ("old", "new", "counts", "waits"),
    [
        (EVERY_CYCLE, at([624, 636], 9), [624, 636], False),
        (EVERY_CYCLE, at([612, 624]), [624], False),  # it repeats its last sample
        (EVERY_CYCLE, at([48], 9), [48], False),  # one lost post
        (EVERY_CYCLE, at([84, 96, 588], 9), [84, 96, 588], False),  # a link that was down
        (EVERY_CYCLE, at([12], 9), [], True),
        (EVERY_CYCLE, at([12], -5), [], True),
        (EVERY_CYCLE, at([12], 5, INVALID), [], True),
        (at([0, 12, 24], 5, INVALID), at([12]), [], True),
        (at([0, 12, 24], 5, INVALID), at([6, 18]), [], True),
        (EVERY_CYCLE, at([0.001, 11, 36.001, 72.001], 9), [], True),  # each would take the place of the one before
        (EVERY_MINUTE, at([12, 24, 36, 48], 9), [], True),
        (EVERY_CYCLE, at([612, 624], 9), [624], True),
    ],
)
def test_telemetry_may_fill_a_gap_and_change_nothing(old, new, counts, waits):
    verdict = admission.telemetry("UF1", new, old, [], NOON + HOUR, LATE)
    assert (((verdict.counts.times - NOON) // 1000).tolist(), bool(verdict.waits)) == (counts, waits)


def test_a_sample_in_real_time_may_arrive_out_of_order():
    assert not admission.telemetry("UF1", at([150], 9), EVERY_MINUTE, [], NOON + 190_000, LATE).waits


def test_a_hole_within_a_file_is_not_a_gap():
    assert admission.telemetry("UF1", at([48]), EVERY_CYCLE, [EVERY_CYCLE], NOON + HOUR, LATE).waits


def test_26_hours_is_the_oldest_that_counts_but_a_repeat_is_never_late():
    verdict = admission.telemetry("UF1", at([-0.001, 0]), at([]), [], NOON + 26 * HOUR, LATE)
    assert verdict.counts.times.tolist() == [NOON] and "over 26 hours old" in str(verdict.waits)
    assert not admission.telemetry("UF1", at([0]), EVERY_CYCLE, [], NOON + 900 * HOUR, LATE).waits


def programme(minutes, value, length=15):
    return Series.of(Kind.PROGRAMME, [NOON + n * MINUTE for n in minutes], [value] * len(minutes), length)


@pytest.mark.parametrize(
    ("old", "new", "counts", "waits"),
    [
        (programme([], 0), programme([15, 30], 4), [15, 30], False),
        (programme([], 0), programme([0, 15], 4), [15], True),
        (programme([0, 15], 4), programme([0, 15], 4), [15], False),  # the past is only repeated
        (programme([0], 16, 60), programme([0, 15, 30, 45], 4), [], False),
        (programme([0], 4), programme([0], -4), [], True),
        (programme([0], 16, 60), programme([30], 9), [], True),  # it would erase the hour that has begun
        (programme([], 0), programme([105, 120, 180], 4), [105, 180], True),  # frozen from 14:00 to 15:00
    ],
)
def test_a_programme_counts_for_quarters_not_begun_nor_frozen(old, new, counts, waits):
    verdict = admission.programme("U", new, old, [(NOON + 2 * HOUR, NOON + 3 * HOUR)], NOON + 5 * MINUTE)
    assert (((verdict.counts.times - NOON) // MINUTE).tolist(), bool(verdict.waits)) == (counts, waits)
