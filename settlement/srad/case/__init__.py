"""A settlement as a folder of files, which `settle_case` reads and the audit bundle writes."""
