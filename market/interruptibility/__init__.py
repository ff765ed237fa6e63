"""The interruptibility service: who provides it, its auction, and its reduction orders."""
