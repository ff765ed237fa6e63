"""The register as a table: its columns, and the workbook to fill in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from market.customers import columns as customer_columns
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.template import write_template
from market.foundation.text import Text
from market.foundation.time.tariffs import TOLLS
from market.register import rules
from market.register.entries import ALL_PERIODS, POWER_FIELDS, Entry

VERSION = 2
_IF_LARGE = Text("Above 1 MW contracted")


def _power(period: int) -> Column:
    spellings = (
        "Potencia P{}",
        "Pot contratada P{}",
        "Pot P{}",
        "Potencia contratada {}",
        "P{} contratada",
        "Power P{}",
        "Potencias contratadas P{}",
    )
    return Column(
        f"p{period}",
        f"Potencia contratada P{period}",
        f"Contracted power P{period}",
        Kind.NUMBER,
        [spelling.format(period) for spelling in (*spellings, "Contracted P{}", "Potencia contratada periodo {}")],
        unit="kW",
        blank=period > 2,
        help=Text("In kW, for all the installation's CUPS together. Toll 2.0TD has only P1 and P2."),
        needed_when=Text("Yes, unless the toll is 2.0TD") if period > 2 else None,
    )


COLUMNS = (
    Column(
        "unit", "Unidad", "Unit", required=False, parse=rules.unit_code,
        aliases=("UP", "Unidad de programación", "Programming unit", "Código de unidad", "Unit code"),
        help=Text("Your four-character code and R01. Use R02 and on for further units."),
    ),
    Column(
        "physical_unit", "Unidad física", "Physical unit", required=False,
        aliases=("UF", "Denominación de la unidad física", "Nombre de la unidad física", "Nombre UF", "UF name"),
        help=Text(
            "An installation above 1 MW has a name of its own here, and all the others share one. "
            "Leave it empty to have it proposed."
        ),
    ),
    Column(
        "name", "Instalación", "Installation",
        aliases=("Nombre", "Denominación", "Denominación de la instalación", "Nombre de la instalación", "Site",
                 "Installation name", "Facility"),
        help=Text("The name by which you know the site."),
    ),
    Column(
        "cups", "CUPS", "CUPS",
        aliases=("Código CUPS", "Códigos CUPS", "Punto de suministro", "Puntos de suministro", "Supply point",
                 "Supply points", "Código Universal de Punto de Suministro"),
        help=Text("As on the bill, with or without the final 0F. Separate several with commas."),
    ),
    Column(
        "address", "Dirección", "Address", aliases=("Domicilio", "Dirección de la instalación"),
        help=Text("Street or estate, and town."),
    ),
    Column(
        "substation", "Subestación", "Substation", required=False,
        aliases=("Subestación de conexión", "Subestación y parque de conexión", "Nudo"), needed_when=_IF_LARGE,
        help=Text("Required above 1 MW contracted."),
    ),
    Column(
        "kv", "Tensión", "Voltage", Kind.NUMBER, unit="kV", required=False,
        aliases=("Tensión de conexión", "Nivel de tensión", "Voltaje", "Connection voltage"), needed_when=_IF_LARGE,
        help=Text("Required above 1 MW contracted."),
    ),
    Column(
        "distributor", "Distribuidora", "Distributor", required=False,
        aliases=("Distribuidor", "Empresa distribuidora", "Gestor de la red de distribución", "GRD", "DSO",
                 "nombreEmpresaDistribuidora"),
        help=Text("Leave it empty only on the transmission grid."),
    ),
    Column(
        "toll", "Peaje", "Toll", required=False,
        aliases=("Tarifa", "Peaje de acceso", "Tarifa de acceso", "Tariff", "Access toll", "Access tariff"),
        help=Text("The access toll, which raises its meter readings to busbars. If empty, the UP's is used."),
    ),
    *map(_power, ALL_PERIODS),
    Column(
        "minimum_mw", "Consumo mínimo esperado", "Expected minimum consumption", Kind.NUMBER, unit="MW",
        aliases=("Consumo mínimo", "Minimum consumption", "Minimum expected consumption", "Expected minimum"),
        help=Text("In MW: the least that you expect to consume in service hours. It is what you may offer."),
    ),
    Column(
        "generation", "Generación asociada", "Linked generation", required=False,
        aliases=("Generación", "Associated generation"),
        help=Text("The name or code of any generating plant linked to the site."),
    ),
    Column(
        "storage", "Almacenamiento asociado", "Linked storage", required=False,
        aliases=("Almacenamiento", "Associated storage"),
        help=Text("The name or code of any storage linked to the site."),
    ),
)  # fmt: skip
BY_KEY = {column.key: column for column in COLUMNS}

_NOTES = (
    Text("Register of SRAD installations, template version {version}. One row for each installation.", version=VERSION),
    Text(
        "A file adds to a unit's register or replaces it, as you choose. You will see the changes before you confirm."
    ),
    Text("The minimum consumption may not exceed the power contracted in the periods of the service (REG-1)."),
    Text(
        "A unit needs 1 MW of minimum consumption, and its aggregated physical unit 100 kW contracted (REG-3, REG-4)."
    ),
    Text("The examples are invented, and their sheet is not read."),
)


def _example(uf: str, name: str, cups: str, kw: int, mw: str, toll: str) -> Entry:
    substation, kv = ("Ejemplo Norte", Decimal(66)) if kw > 1000 else ("", None)
    site = Entry(uf, name, cups, "Calle del Ejemplo, 1, Soria", substation, kv, "Distribuidora Ejemplo", toll)
    return site.with_values({"minimum_mw": Decimal(mw), **dict.fromkeys(POWER_FIELDS, Decimal(kw))})


EXAMPLES = (
    _example("FUNDICION", "Fundición Ejemplo", "ES9999000000900001VW ES9999000000900002VA", 18_000, "12.5", "6.2TD"),
    _example("AGREGADA", "Frigorífico Ejemplo", "ES9999000000900003VG", 900, "0.45", "6.1TD"),
    _example("AGREGADA", "Molino Ejemplo", "ES9999000000900004VM", 300, "0.2", "6.1TD"),
)


def workbook(
    unit_codes: Sequence[str],
    rows: Iterable[tuple[str, Entry]] = (),
    customers: Mapping[str, Mapping[str, object]] | None = None,
) -> bytes:
    """The template, with `rows` of (unit code, entry) filled in. `unit_codes` are offered in a drop-down.

    With `customers`, which gives their cells by CUPS, it has the customer's columns too.
    """
    offered = {"unit": unit_codes, "toll": TOLLS}
    columns = [replace(c, choices={choice: [choice] for choice in offered.get(c.key, ())}) for c in COLUMNS]
    examples = [_record(unit_codes[0], entry) for entry in EXAMPLES]
    if customers is not None:
        columns += customer_columns.COLUMNS
    records = (_record(code, entry) | _customer(entry, customers or {}) for code, entry in rows)
    return write_template(Text("Installations"), columns, rows=records, examples=examples, notes=_NOTES)


def _customer(entry: Entry, customers: Mapping[str, Mapping[str, object]]) -> dict[str, object]:
    return next((dict(customers[cups]) for cups in entry.supplies if cups in customers), {})


def _record(code: str, entry: Entry) -> dict[str, object]:
    values = {key: None if value == "" else value for key, value in entry._asdict().items()}
    return values | {"unit": code, "cups": entry.supplies}
