"""`base` serves the commands that need no database; `site` adds everything else."""
