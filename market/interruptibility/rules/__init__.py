"""Pure rules of the interruptibility service: no Django, no clock."""
