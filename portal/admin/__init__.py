"""The operator's screens, one module an area. Each decision is a task that calls an operation."""
