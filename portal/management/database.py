from portal.management.preparation import require_database

__all__ = ["require_database"]
