"""A table that sorts, filters, pages and exports. Its state is in the query string, under its name."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import attrgetter, or_
from typing import Any
from urllib.parse import urlencode

from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.safestring import SafeString
from django.utils.text import slugify

from market.foundation.identifiers import sought_cups
from portal.web.blocks import Action, Block
from portal.web.downloads import EXPORT_FORMATS, table_download
from portal.web.values import Code, html, is_numeric, plain_text, rank, raw

PROSE_FROM = 45  # characters; a column with such a cell is kept wide enough to read
FEW_ROWS = 6  # a table of no more has no sort arrows or export links
SEARCHED_FROM = 11  # rows; a shorter table is read at a glance
MOST_IN_MEMORY = 1000  # rows of a queryset that are fetched to sort or search by what the database does not know


@dataclass(frozen=True)
class Column:
    """`value` is an attribute path, or a function of the row that may return any of `values`.

    A queryset sorts in the database by a column that gives `order`, its `order_by` path, and by any other
    while it is short. A column of buttons sets `sorts` to False.
    """

    label: object
    value: str | Callable[[Any], object]
    order: str = ""
    sorts: bool = True

    def of(self, row: Any) -> object:
        value = attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row)
        return value() if callable(value) else value


@dataclass(frozen=True)
class Filter:
    """A drop-down over a queryset. `choices` maps each value of `lookup` to its label."""

    label: object
    lookup: str
    choices: Mapping[Any, object]


@dataclass
class Listing(Block):
    template = "blocks/listing.html"
    request: HttpRequest
    name: str  # unique on its page
    rows: QuerySet[Any] | Sequence[Any]
    columns: Sequence[Column]
    title: object = ""
    empty: object = ""  # what to do next, when there are no rows
    search: Sequence[str] = ()  # a queryset's text lookups; without them, every column is searched
    filters: Sequence[Filter] = ()
    totals: Sequence[object] = ()  # a last row, hidden while a search or filter narrows the rest
    actions: Sequence[Action] = field(default_factory=tuple)
    per_page: int = 50
    always_exported: bool = False  # for a table whose file people need however short it is

    @property
    def in_use(self) -> bool:
        return any(key.startswith(f"{self.name}-") for key in self.request.GET)

    @property
    def is_short(self) -> bool:
        return self.page.paginator.count <= FEW_ROWS and not self.page.has_other_pages() and not self.in_use

    def export(self) -> HttpResponse | None:
        """The download that the request asks of this table, if any."""
        kind = self._asked("export")
        if kind not in EXPORT_FORMATS:
            return None
        rows = ([raw(column.of(row)) for column in self.columns] for row in self._chosen)
        name = slugify(str(self.title)) or self.name
        return table_download(name, kind, [column.label for column in self.columns], rows)

    @cached_property
    def page(self) -> Page[Any]:
        return Paginator(self._chosen, self.per_page).get_page(self._asked("page"))

    @cached_property
    def cells(self) -> list[list[object]]:
        return [[column.of(row) for column in self.columns] for row in self.page]

    @cached_property
    def heads(self) -> list[dict[str, Any]]:
        heads, count = [], self.page.paginator.count
        for index, column in enumerate(self.columns):
            key, current = str(index), self._asked("sort")
            sortable = column.sorts and not self.is_short and (column.order or self._fits_in_memory(count))
            heads.append(
                {
                    "label": column.label,
                    "kind": _kind([row[index] for row in self.cells]),
                    "url": self._url(sort=f"-{key}" if current == key else key) if sortable else "",
                    "sorted": {key: "ascending", f"-{key}": "descending"}.get(current, ""),
                }
            )
        return heads

    @property
    def body(self) -> list[SafeString]:
        return [self._drawn(row) for row in self.cells]

    @property
    def foot(self) -> str:
        return self._drawn(self.totals) if self.totals and not self.narrowed else ""

    @property
    def narrowed(self) -> bool:
        return any(self._asked(key) for key in ("q", *(f.lookup for f in self.filters)))

    @property
    def controls(self) -> dict[str, Any]:
        count = self.page.paginator.count
        searchable = self.narrowed or count >= SEARCHED_FROM
        searchable = searchable and bool(self.search or self._fits_in_memory(count))
        own = f"{self.name}-"
        kept = [(key, value) for key, value in self.request.GET.items() if not key.startswith(own)]
        return {
            "shown": searchable or bool(self.filters),
            "search": {"name": f"{own}q", "value": self._asked("q")} if searchable else None,
            "filters": [
                {
                    "name": own + f.lookup,
                    "label": f.label,
                    "options": [(str(v), label, str(v) == self._asked(f.lookup)) for v, label in f.choices.items()],
                }
                for f in self.filters
            ],
            "kept": kept,
            "clear": f"?{urlencode(kept)}#{self.name}",
        }

    @property
    def links(self) -> dict[str, str]:
        number = self.page.number
        pages = {"previous": self._url(page=number - 1), "next": self._url(page=number + 1)}
        return pages | {kind: self._url(export=kind) for kind in EXPORT_FORMATS}

    @cached_property
    def _chosen(self) -> Any:
        sort = self._asked("sort")
        column = {str(index): column for index, column in enumerate(self.columns)}.get(sort.removeprefix("-"))
        rows, sought, falling = self.rows, _folded(self._asked("q")), sort.startswith("-")
        if isinstance(rows, QuerySet):
            rows = self._chosen_in_database(rows, column, falling)
            sought, column = "" if self.search else sought, None if column and column.order else column
            if not (sought or column) or not self._fits_in_memory(rows.count()):
                return rows
        spellings = {sought, _folded(sought_cups(sought))}
        found = [row for row in rows if not sought or any(map(self._words_of(row).__contains__, spellings))]
        if column:
            found.sort(key=lambda row: _sort_key(rank(column.of(row))), reverse=falling)
        return found

    def _fits_in_memory(self, count: int) -> bool:
        return not isinstance(self.rows, QuerySet) or count <= MOST_IN_MEMORY

    def _words_of(self, row: Any) -> str:
        return _folded("\n".join(plain_text(column.of(row)) for column in self.columns))

    def _chosen_in_database(self, rows: QuerySet[Any], column: Column | None, falling: bool) -> QuerySet[Any]:
        if (sought := self._asked("q")) and self.search:
            spellings = {sought, sought_cups(sought)}
            matches = reduce(or_, (Q(**{f"{path}__icontains": one}) for path in self.search for one in spellings))
            rows = rows.filter(pk__in=rows.filter(matches).values("pk"))
        for chosen in self.filters:
            for value in chosen.choices:
                if str(value) == self._asked(chosen.lookup):
                    rows = rows.filter(**{chosen.lookup: value})
        if column and column.order:
            return rows.order_by(("-" if falling else "") + column.order, "pk")
        return rows if rows.ordered else rows.order_by("pk")

    def _drawn(self, row: Sequence[object]) -> SafeString:
        """Joined here, because a template's loop over the cells was most of a long page's time."""
        tags = (f'<td class="{head["kind"]}">' if head["kind"] else "<td>" for head in self.heads)
        return SafeString("".join(f"{tag}{html(value)}</td>" for value, tag in zip(row, tags, strict=True)))

    def _asked(self, key: str) -> str:
        return self.request.GET.get(f"{self.name}-{key}", "").replace("\0", "").strip()

    def _url(self, **changes: object) -> str:
        query = self.request.GET.copy()
        query.pop(f"{self.name}-page", None)
        for key, value in changes.items():
            query[f"{self.name}-{key}"] = str(value)
        return f"?{query.urlencode()}#{self.name}"


def _kind(cells: Sequence[object]) -> str:
    """The class of a column's cells."""
    if any(map(is_numeric, cells)):
        return "number"
    return "prose" if any(len(plain_text(cell)) >= PROSE_FROM for cell in cells if not isinstance(cell, Code)) else ""


def _sort_key(value: Any) -> tuple[int, Any]:
    if value is None:
        return 0, 0
    if hasattr(value, "isoformat"):
        return 2, value.isoformat()
    return (1, value) if is_numeric(value) else (2, _folded(str(value)))


def _folded(text: str) -> str:
    """Without capitals or accents, so that "avila" finds Ávila, and Ávila sorts before Burgos."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
