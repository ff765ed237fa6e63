"""What a control centre's gateway does: send telemetry, and acknowledge orders. It needs only Python.

    export DEMANDA_URL=http://127.0.0.1:8000 DEMANDA_TOKEN=da_...
    python examples/control_centre.py telemetry FORJ1=31.5 FORJ2=9.8
    python examples/control_centre.py acknowledge

The token needs the scopes `data` and `alerts`.
"""

import argparse
import json
import os
import sys
import time
import uuid
from datetime import UTC, datetime
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

ATTEMPTS = 5


class ApiError(Exception):
    pass


class Portal:
    def __init__(self, url: str, token: str) -> None:
        self.url, self.token = url.rstrip("/"), token

    def call(self, path: str, body: object = None) -> Any:
        """A GET, or with a body a POST. Every attempt carries the same key, so a write is done only once."""
        headers = {"Authorization": f"Bearer {self.token}", "Accept-Language": "en"}
        if body is not None:
            headers |= {"Content-Type": "application/json", "Idempotency-Key": str(uuid.uuid4())}
        request = Request(f"{self.url}/api/v1/{path}", None if body is None else json.dumps(body).encode(), headers)
        for attempt in range(ATTEMPTS):
            try:
                with urlopen(request, timeout=30) as response:
                    return json.load(response)
            except HTTPError as error:
                if error.code < 500 and error.code != 429:
                    raise ApiError(_causes(error)) from None
                wait, last = int(error.headers.get("Retry-After", 2**attempt)), str(error)
            except OSError as error:
                wait, last = 2**attempt, str(error)
            time.sleep(wait)
        raise ApiError(f"No answer after {ATTEMPTS} attempts: {last}")

    def send_telemetry(self, moment: datetime, readings: dict[str, str]) -> Any:
        """MW by physical unit, as text. A real gateway sends a minute's samples in one batch."""
        records = [{"uf": name, "time": moment.isoformat(), "mw": mw} for name, mw in readings.items()]
        return self.call("telemetry/", {"records": records})

    def acknowledge_orders(self) -> list[Any]:
        """Echo each waiting set point. A real gateway echoes it only once its plant has it."""
        return [
            self.call(f"alerts/{alert['id']}/acknowledge/", {"set_point": alert["set_point"]})
            for alert in self.call("alerts/waiting/")["results"]
        ]


def _causes(error: HTTPError) -> str:
    try:
        return "\n".join(problem["message"] for problem in json.load(error)["problems"])
    except (ValueError, KeyError):  # a proxy's own page
        return str(error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    telemetry = commands.add_parser("telemetry")
    telemetry.add_argument("readings", nargs="+", metavar="UF=MW")
    telemetry.add_argument("--at", type=datetime.fromisoformat, default=datetime.now(UTC).replace(microsecond=0))
    commands.add_parser("acknowledge")
    asked = parser.parse_args()
    portal = Portal(os.environ.get("DEMANDA_URL", "http://127.0.0.1:8000"), os.environ.get("DEMANDA_TOKEN", ""))
    try:
        if asked.command == "telemetry":
            upload = portal.send_telemetry(asked.at, dict(one.partition("=")[::2] for one in asked.readings))
            print(f"Upload {upload['id']}: {upload['values']} values, {upload['state']}")
        else:
            for alert in portal.acknowledge_orders():
                print(f"Acknowledged set point {alert['set_point']} of {alert['unit_code']}")
    except ApiError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
