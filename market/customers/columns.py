"""The register workbook's optional columns for a site's customer."""

from market.foundation.tables.columns import Column, Kind
from market.foundation.text import Text

_PRIVATE = Text("Optional, like all the customer's columns. The operator sees none of them.")

COLUMNS = (
    Column(
        "customer", "Cliente", "Customer", required=False, longest=140, help=_PRIVATE,
        aliases=("Nombre del cliente", "Customer name", "Razón social del cliente"),
    ),
    Column(
        "customer_nif", "NIF del cliente", "Customer NIF", required=False,
        aliases=("NIF", "CIF", "NIF cliente", "CIF del cliente", "CIF cliente"),
        help=Text("Rows with the same NIF are one customer. Left empty, the site keeps the customer that it has."),
    ),
    Column(
        "customer_email", "Correo del cliente", "Customer email", required=False,
        aliases=("Email del cliente", "Email cliente", "Correo cliente", "Email", "Correo", "Correo electrónico"),
        help=Text("Where its statements are sent."),
    ),
    Column(
        "customer_iban", "IBAN del cliente", "Customer IBAN", required=False, aliases=("IBAN", "IBAN cliente"),
        help=Text("Where its share is paid. Only an administrator can replace one."),
    ),
    Column(
        "first_day", "Inicio del contrato", "Contract start", Kind.DATE, required=False, aliases=("Inicio contrato",),
        help=Text("The contract's first day. Outside the contract, the site's share is yours."),
    ),
    Column(
        "last_day", "Fin del contrato", "Contract end", Kind.DATE, required=False, aliases=("Fin contrato",),
        help=Text("The contract's last day, if it has one."),
    ),
    Column(
        "agreed_mw", "Potencia acordada", "Agreed power", Kind.NUMBER, unit="MW", required=False,
        aliases=("MW acordados", "Agreed MW", "Potencia pactada"),
        help=Text("The site's weight in the unit. If empty, its minimum consumption."),
    ),
    Column(
        "fee_percent", "Comisión porcentual", "Fee percentage", Kind.ANY, required=False,
        aliases=("Porcentaje de comisión", "Comisión %", "Fee %"),
        help=Text("Your fee, as a percentage of the customer's positive net: 10 for 10 %."),
    ),
    Column(
        "fee_per_mw_hour", "Comisión por MW y hora", "Fee per MW and hour", Kind.NUMBER, required=False,
        help=Text("Or else your fee in euros for each MW of the site's part and each hour paid."),
    ),
    Column(
        "since", "Condiciones desde", "Terms from", Kind.DATE, required=False,
        help=Text(
            "When changed terms begin. If empty: today, or a new contract's first day. "
            "On a row with no customer, the site has none from this day."
        ),
    ),
    Column(
        "alert_emails", "Correos para avisos", "Alert emails", required=False,
        help=Text("Who at the site gets its unit's alerts. Separate several with commas."),
    ),
    Column(
        "alert_phones", "Teléfonos para avisos", "Alert phones", required=False,
        help=Text("Spanish numbers for the same alerts. Separate several with commas."),
    ),
)  # fmt: skip
