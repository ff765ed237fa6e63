"""The measurements behind `docs/performance.md`. `parts` runs each in a process and a database of its own."""
