from market.interruptibility.models.compliance import Exclusion, ForceMajeure, RecordedBreach
from market.interruptibility.models.orders import Execution, GridRequest, Order
from market.interruptibility.models.seasons import Award, Bid, Block, Provider, Season

__all__ = [
    "Award",
    "Bid",
    "Block",
    "Exclusion",
    "Execution",
    "ForceMajeure",
    "GridRequest",
    "Order",
    "Provider",
    "RecordedBreach",
    "Season",
]
