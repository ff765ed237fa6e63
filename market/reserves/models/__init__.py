from market.reserves.models.bids import Activation, BidRow, Cut, Offer, Order, Submission, Validation
from market.reserves.models.gates import Gate, Interconnection, Quarter, SecurityLimit, Settings
from market.reserves.models.providers import CapabilityTest, PhysicalLimit, Provider

__all__ = [
    "Activation",
    "BidRow",
    "CapabilityTest",
    "Cut",
    "Gate",
    "Interconnection",
    "Offer",
    "Order",
    "PhysicalLimit",
    "Provider",
    "Quarter",
    "SecurityLimit",
    "Settings",
    "Submission",
    "Validation",
]
