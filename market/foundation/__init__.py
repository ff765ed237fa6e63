"""What every feature stands on: time, numbers, tables, access, jobs, notices and audit."""
