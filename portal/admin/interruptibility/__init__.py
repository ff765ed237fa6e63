"""The operator's screens for interruptibility. Importing them registers them."""

from portal.admin.interruptibility import guarantees, orders, seasons, supplies

__all__ = ["guarantees", "orders", "seasons", "supplies"]
