"""The services that the operator buys."""

from enum import StrEnum

from market.foundation.text import Text


class Service(StrEnum):
    SRAD = "srad"
    INTERRUPTIBILITY = "interruptibility"
    RESERVES = "reserves"

    @property
    def label(self) -> Text:
        return _LABELS[self]


_LABELS = {
    Service.SRAD: Text("Active demand response (SRAD)"),
    Service.INTERRUPTIBILITY: Text("Interruptibility"),
    Service.RESERVES: Text("Replacement reserves (RR)"),
}


def service_choices() -> list[tuple[str, str]]:
    return [(service.value, str(service.label)) for service in Service]
