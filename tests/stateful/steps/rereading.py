"""A file in the wrong unit, read again."""

from market.foundation.tables.sources import Source
from market.foundation.time.local import iso
from settlement.metering import operations, rereading
from settlement.metering.models import Upload
from tests.stateful.game import step


@step(by_provider=True)
def send_kilowatts_and_read_them_again(world):
    provider, hour = world.provider(), world.past_hour()
    table = f"uf,time,mw\n{world.pick(world.ufs(provider, hour)).name},{iso(hour)},9000\n"
    files = [Source.of("kilowatts.csv", table.encode())]
    refused = operations.send_files(actor=provider.actor, files=files, unit=provider.unit, confirm=True)
    assert refused.state == Upload.State.FAULTY
    again = rereading.read_again(actor=provider.actor, upload=refused, read_as="kW")
    return f"{provider}, {operations.confirm_upload(actor=provider.actor, upload=again).state}"
