"""One module an area. Its `plan(demo)` puts steps on the timeline."""
