"""Pure rules of verification and pay: no Django, no clock."""
