import io
import json
from pathlib import Path

from django.core.management import call_command

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"
SAMPLES = ROOT.parent / "shared" / "samples"  # other people's files: tests skip where they are absent


def run(name, *arguments):
    output = io.StringIO()
    call_command(name, *map(str, arguments), stdout=output)
    return output.getvalue()


def run_json(name, *arguments):
    return json.loads(run(name, *arguments, "--json"))
