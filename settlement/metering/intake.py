"""Reads an upload as its sender's, and compares it with what is stored. It writes nothing to the database."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.tables import limits
from market.foundation.tables.sources import Source, TooLarge, unpack
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.register.models import Unit
from settlement.metering import checks, queries
from settlement.metering.formats.curves import version_of
from settlement.metering.formats.notes import Notes
from settlement.metering.keys import Key
from settlement.metering.merging import changed_by, combined, replaced
from settlement.metering.models import Chunk, CurveVersion, Upload
from settlement.metering.owners import Owners, Stranger
from settlement.metering.reading import in_version_order, pieces
from settlement.metering.reports import MOST_CHARTED, Digest, Report
from settlement.metering.series import Kind, Series, from_ms
from settlement.metering.spool import Slot, Spool

STORED = (Upload.State.PENDING, Upload.State.ACCEPTED)


class Intake:
    def __init__(self, actor: Actor, unit: Unit | None = None, kind: Kind | None = None) -> None:
        self.actor, self.kind = actor, kind
        self.owners, self.spool, self.report = Owners(actor, unit), Spool(), Report()
        self.days: dict[Key, list[tuple[date, int, int, int, Slot]]] = {}  # with start, end and covered

    def __enter__(self) -> "Intake":
        return self

    def __exit__(self, *_: object) -> None:
        self.spool.close()

    def read(self, sent: Sequence[Source], progress: Callable[[int], None] = lambda values: None) -> None:
        """Faults go to the report; only `TooLarge` is raised. `progress` is told how many values have been read."""
        files: list[Source] = []
        for source in sent:
            with self._faults_noted(source.name):
                files.extend(unpack(source))
        if len(files) > limits.ARCHIVE_FILES:
            raise TooLarge(Text("The archive holds over {count} files.", count=limits.ARCHIVE_FILES))
        for file in in_version_order(files):
            notes = Notes(file, self.kind)
            with self._faults_noted(file.name):
                self._read_file(notes, progress)
            self.report.files.append((file.name, notes.format))
            self.report.warnings.extend(w for w in notes.warnings if w not in self.report.problems)

    def add(self, key: Key, series: Series) -> None:
        """A series that comes from no file."""
        if len(series):
            self.owners.check(key, series)
            self.report.files = self.report.files or [("", "")]
            self.spool.add(key, 0, combined([replace(series.standard(), kind=key.kind)]))

    def finish(self) -> None:
        if self.report.problems:
            return
        with self._faults_noted():
            self._join_days()
            if not self.days:
                raise Refused(Text("There is nothing new to store."))
            self._compare()

    def chunks(self, upload: Upload) -> Iterator[Chunk]:
        for key, days in self.days.items():
            for day, start, end, covered, slot in days:
                span = {"day": day, "start": start, "end": end, "covered": covered}
                yield Chunk(upload=upload, kind=key.kind, subject=key.subject, data=self.spool.get(slot), **span)

    @contextmanager
    def _faults_noted(self, file: str = "") -> Iterator[None]:
        try:
            yield
        except TooLarge:
            raise
        except Refused as refusal:
            self.report.problems.extend(replace(problem, file=problem.file or file) for problem in refusal.problems)

    def _read_file(self, notes: Notes, progress: Callable[[int], None]) -> None:
        newer, strangers, kept = self._newer_versions(notes), {}, False
        for piece in pieces(notes):
            progress(len(piece))
            try:
                key = self.owners.key(piece, notes.source.name)
            except Stranger as stranger:
                strangers[piece.id] = stranger.problems[0]
                continue
            kept = True
            if key.kind in (Kind.TELEMETRY, Kind.METER) and from_ms(piece.times[-1]) > clock.now() + HOUR:
                notes.warn(Text("Some measurements are dated in the future. Check the file's dates."))
            self.spool.add(key, len(self.report.files), self._not_in(newer, key, piece))
        # A programme file is national, and the operator's files may cover more than the register.
        if strangers and not (kept and (self.actor.is_staff or notes.format == "esios-programme")):
            raise Refused(*list(strangers.values())[:20])
        if strangers:
            names = ", ".join(list(strangers)[:8]) + ("…" if len(strangers) > 8 else "")
            notes.warn(
                Text(
                    "Series left out because they are of no unit here: {count} ({names}).",
                    count=len(strangers),
                    names=names,
                )
            )

    def _newer_versions(self, notes: Notes) -> list[int]:
        named = version_of(notes.source.name)
        if named is None:
            return []
        rows = CurveVersion.objects.filter(stem=named[0], version__gt=named[1], upload__state__in=STORED)
        newer = list(rows.filter(upload__company=self.actor.company_id).values_list("upload", flat=True))
        if newer:
            notes.warn(Text("A higher version of this file was already sent, and its values stay."))
        return newer

    def _not_in(self, uploads: list[int], key: Key, piece: Series) -> Series:
        if not uploads:
            return piece
        rows = Chunk.objects.filter(upload__in=uploads, kind=key.kind, subject=key.subject)
        stored = queries.assemble(key, list(rows.values_list("upload__rank", "day", "start", "end", "data")))
        return piece[~replaced(piece, stored)]

    def _join_days(self) -> None:
        names, charted = [name for name, _ in self.report.files], Counter[Kind]()
        for key, label in self.owners.labels.items():
            digest = Digest(key.kind, label, points=[] if charted[key.kind] < MOST_CHARTED else None)
            for day, series, slot in self.spool.days(key, key.kind, label, names, self.report.warnings.append):
                end = max(int(series.ends.max()), int(series.times[-1]) + 1)
                self.days.setdefault(key, []).append((day, int(series.times[0]), end, digest.add(series), slot))
            if digest.count:
                charted[key.kind] += 1
                self.report.series.append(digest)

    def _compare(self) -> None:
        start = from_ms(min(days[0][1] for days in self.days.values()))
        end = from_ms(max(days[-1][2] for days in self.days.values()))
        present = queries.present(self.days, start, end)
        for (key, days), digest in zip(self.days.items(), self.report.series, strict=True):
            watched = checks.sees_additions(key.kind) and not self.actor.is_staff
            for low in range(0, len(days) if watched or key in present else 0, 31):
                month = days[low : low + 31]
                new = self.spool.series(key.kind, [day[4] for day in month])
                old = queries.load(key, from_ms(month[0][1]), from_ms(month[-1][2]))
                changed = changed_by(old, new)
                digest.replaced += int(np.count_nonzero(replaced(old, new)))
                digest.changed += len(changed)
                checks.run(self.actor, key, changed)
                if watched:
                    checks.run_on_additions(self.actor, key, new[~replaced(new, old)])
