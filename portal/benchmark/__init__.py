"""The measurements behind the figures in the docs. Each module has `measure()`."""
