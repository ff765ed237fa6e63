"""INT-1: awards made elsewhere, from a spreadsheet."""

from collections import Counter
from collections.abc import Iterator

from market.foundation import audit, identifiers
from market.foundation.access import Actor, Permission
from market.foundation.audit import operation
from market.foundation.errors import Problem
from market.foundation.numbers import cents
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.table import Row, Table
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.interruptibility import queries
from market.interruptibility.models import Award, Provider, Season
from market.interruptibility.operations.auction import check_bids_are_settled
from market.interruptibility.operations.guards import allow

MOST_ROWS = 5000
COLUMNS = (
    Column("cups", "CUPS", "CUPS", aliases=("punto de suministro", "supply point"), parse=identifiers.cups),
    Column("product", "Producto", "Product", Kind.NUMBER, ("bloque", "block", "tipo de producto"), unit="MW"),
    Column("mw", "Potencia adjudicada", "Awarded power", Kind.NUMBER, ("potencia", "power", "psub"), unit="MW"),
    Column("price", "Precio", "Price", Kind.NUMBER, ("precio de adjudicación", "award price"), unit="EUR/MW"),
)


def template(season: Season) -> bytes:
    imported = Award.objects.filter(provider__season=season, block=None).select_related("provider")
    rows = [{"cups": a.provider.cups, "product": a.product, "mw": a.mw, "price": a.price} for a in imported]
    note = Text("One row for each award. The product is the MW of its block, and the price is for a year.")
    return write_template(Text("Imported awards"), COLUMNS, rows=rows, notes=[note])


def import_awards(*, actor: Actor, season: Season, source: Source) -> list[Problem]:
    """Replaces the season's imported awards with the file's, leaves the auction's, and returns the warnings.

    Refuses the whole file for any faulty row, a season already awarded, and while there are bids still to auction.
    """
    allow(actor, Permission.OPERATE)
    return _replace(actor, season, source.name, read_table(source, COLUMNS, most_rows=MOST_ROWS, allow_empty=True))


@operation
def _replace(actor: Actor, season: Season, name: str, table: Table) -> list[Problem]:
    audit.lock(season)
    check_bids_are_settled(season)
    Award.objects.filter(provider__season=season, block=None).delete()
    bound = season.providers.filter(state=Provider.State.QUALIFIED, adhered_at__isnull=False)
    by_cups, barred = {provider.cups: provider for provider in bound}, queries.barred(season)
    held: Counter[tuple[str, int]] = Counter()
    for award in Award.objects.filter(provider__season=season).select_related("provider"):
        held[award.provider.cups, award.product] += award.mw
    for row in (row for row in table.rows if not row.faulty):
        faults = _faults(row, by_cups.get(row["cups"]), held, barred)
        table.problems += [table.problem(row, key, message) for key, message in faults]
    table.check()
    Award.objects.bulk_create(
        Award(provider=by_cups[row["cups"]], product=int(row["product"]), mw=int(row["mw"]), price=row["price"])
        for row in table.rows
    )
    audit.record(actor, "season.import_awards", season, after={"file": name, "awards": len(table.rows)})
    return table.warnings


def _faults(
    row: Row, provider: Provider | None, held: Counter[tuple[str, int]], barred: set[tuple[str, int]]
) -> Iterator[tuple[str, Text]]:
    cups, product, mw = row["cups"], row["product"], row["mw"]
    if provider is None:
        yield "cups", Text("No supply point with this CUPS is qualified for the season and has signed its adhesion.")
        return
    lot = next((lot for lot in provider.season.lots if lot.product == product), None)
    if lot is None:
        yield "product", Text("These rules have products of 5 and {large} MW.", large=provider.season.terms.large)
        return
    if (cups, lot.product) in barred:
        yield "product", Text("An exclusion last season bars this supply from the {mw} MW product (INT-2).", mw=product)
    if not 0 <= row["price"] <= lot.start_price or row["price"] != cents(row["price"]):
        yield (
            "price",
            Text("Each price is from 0 to the start price, {price} €/MW, to the cent.", price=lot.start_price),
        )
    if not 0 < mw <= provider.offered_mw or mw % product:
        yield "mw", Text("Give whole blocks of {mw} MW, up to {most} MW.", mw=product, most=provider.offered_mw)
        return
    held[cups, lot.product] += int(mw)
    in_all = sum(held[cups, each] for each in provider.blocks)
    if held[cups, lot.product] > product * provider.blocks[lot.product] or in_all > provider.offered_mw:
        yield "mw", Text("With this row the supply point has more MW than it is qualified for.")
