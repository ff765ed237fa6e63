"""The trade's acronyms, each a regular expression. A page explains those that it uses, in place and at its foot."""

from functools import cache

from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _
from django.utils.translation import override

from portal.web.rule_notes import RULES

TERMS = {
    "SRAD": _("Active demand response service: consumers are paid to stand ready to cut their consumption."),
    "CUPS": _("The code that identifies a supply point. It is on the electricity bill."),
    "UF": _("Physical unit: an installation above 1 MW, or the group of a unit's smaller ones."),
    "UP": _("Programming unit: the physical units that deliver an award and are settled together."),
    "EIC": _("The European identification code of a market party or unit."),
    "PHFC": _("A programming unit's final programme."),
    "P48": _("The operating programme, as updated in real time."),
    "BRP": _("Balance responsible party."),
    "CCGD": _("The control centre that sends a provider's telemetry and receives its orders."),
    "CNMC": _("Spain's regulator of markets and competition."),
    "NIF": _("Spanish tax identification number."),
    r"RR(?!-\d)": _("Replacement reserves: balancing energy delivered within 30 minutes."),
    "DCBANRAD": _("Pay for the awarded power."),
    "OPBANRAD": _("Charge for awarded power that was not available."),
    "PNODISP": _("An hour's mean power that was not available."),
    "ERADS": _("Energy activated."),
    "DCRAD": _("Pay for the activated energy."),
    "OPENERAD": _("Charge for activated energy that was not delivered."),
    "OPBANRAD_ACT": _("Charge for a programme below the award during an activation."),
    "ENEINRAD": _("Activated energy that was not delivered."),
    "PMRADS": _("Price of the activated energy: the higher upward tertiary marginal price."),
    "Pmax": _("Residual power: the most that a supply may take during a reduction order."),
    "[Ss]et point [01]|[Cc]onsigna [01]": _("The operator's signal: 1 orders the reduction, and 0 ends it."),
    "P[1-6](?!, (?:P2, )?F5D)": _("P1 to P6 are the tariff periods of the access toll."),  # not the curves P1 and P2
    "F1, F1QH|F1QH|[FAP]5D": _("Formats of the meter curves that meter readers exchange."),
    "REE": _("Red Eléctrica, Spain's System Operator."),
    "OMIE": _("The operator of the Iberian day-ahead and intraday markets."),
    "UBL": _("The XML format of an electronic invoice."),
    "SEPA": _("The European format of bank transfers."),
    "IBAN": _("The international number of a bank account."),
    "BIC": _("The international code of a bank."),
    "API": _("The interface through which your own programs use the portal."),
    "[Ww]ebhooks?": _("A web address to which the portal sends each alert."),
    "IEC 62325": _("The standard for the XML documents of the European electricity markets."),
    "SHA-256": _("A fingerprint of a file: it changes if anything in the file does."),
    r"P\.O\.": _("An operating procedure of the electricity system."),
    "B18": _("The code of an unavailability caused by a failure."),
    "B19": _("The code of an unavailability for maintenance, within an accepted plan."),
    "B20": _("The code of an unavailability caused by a shutdown."),
    "Z0[1-8]": _("Z01 to Z08 are the operator's codes for the kind of work in a maintenance plan."),
    "A95": _("The code of an unavailability for operational reasons."),
}


@cache
def entries(language: str) -> SafeString:
    """All of them, hidden: the page's script shows those that it finds."""
    with override(language):
        row = '<div data-term="{}" hidden><dt></dt> <dd>{}</dd></div>'
        return format_html_join("", row, (TERMS | RULES).items())
