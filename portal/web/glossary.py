"""The trade's acronyms, each a regular expression. A page explains those that it uses, in place and at its foot."""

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
    r"RR(?!-\d)": _("Replacement reserves: balancing energy delivered within 30 minutes."),
    "DCBANRAD": _("Pay for the awarded power."),
    "OPBANRAD": _("Charge for awarded power that was not available."),
    "PNODISP": _("An hour's mean power that was not available."),
    "ERADS": _("Energy activated."),
    "DCRAD": _("Pay for the activated energy."),
    "OPENERAD": _("Charge for activated energy that was not delivered."),
    "PMRADS": _("Price of the activated energy: the higher upward tertiary marginal price."),
    "UBL": _("The XML format of an electronic invoice."),
    "SEPA": _("The European format of bank transfers."),
    "IBAN": _("The international number of a bank account."),
    "API": _("The interface through which your own programs use the portal."),
    "[Ww]ebhooks?": _("A web address of yours to which the portal sends each alert."),
    "IEC 62325": _("The standard for the XML documents of the European electricity markets."),
    "SHA-256": _("A fingerprint of a file: it changes if anything in the file does."),
    r"P\.O\.": _("An operating procedure of the electricity system."),
    "B18": _("The code of an unavailability caused by a failure."),
    "B19": _("The code of an unavailability for maintenance, within an accepted plan."),
    "B20": _("The code of an unavailability caused by a shutdown."),
    "A95": _("The code of an unavailability for operational reasons."),
    r"(?:TIME|NUM|REG|AUC|OUT|ACT|SET|RUN|INV|INT|RR)-\d+": _(
        "Codes like this one name a rule in the portal's manual."
    ),
}
