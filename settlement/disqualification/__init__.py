"""Grounds for disqualification: detection, notice, remedy and decision (REG-9)."""
