"""The trade's acronyms. Each page explains, at its foot, those that it uses."""

from django.utils.translation import gettext_lazy as _

TERMS = {
    "SRAD": _("Active demand response service: consumers are paid to stand ready to cut their consumption."),
    "CUPS": _("The code that identifies a supply point. It is on the electricity bill."),
    "UF": _("Physical unit: an installation above 1 MW, or the group of a unit's smaller ones."),
    "UP": _("Programming unit: the physical units that deliver an award and are settled together."),
    "EIC": _("The European identification code of a market party or unit."),
    "PHFC": _("A programming unit's final programme."),
    "BRP": _("Balance responsible party."),
    "CCGD": _("The control centre that sends a provider's telemetry and receives its orders."),
    "CNMC": _("Spain's regulator of markets and competition."),
    "NIF": _("Spanish tax identification number."),
    "RR": _("Replacement reserves: balancing energy delivered within 30 minutes."),
    "DCBANRAD": _("Pay for the awarded power."),
    "OPBANRAD": _("Charge for awarded power that was not available."),
    "PNODISP": _("An hour's mean power that was not available."),
    "ERADS": _("Energy activated."),
    "DCRAD": _("Pay for the activated energy."),
    "OPENERAD": _("Charge for activated energy that was not delivered."),
    "PMRADS": _("Price of the activated energy: the higher upward tertiary marginal price."),
    "UBL": _("The XML format of an electronic invoice."),
    "SEPA": _("The European format of bank transfers."),
}
