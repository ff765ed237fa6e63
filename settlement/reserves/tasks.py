from market.reserves.positions import PROGRAMME_SOURCES
from settlement.reserves.programmes import net_programmes
from settlement.reserves.settler import ReservesSettler
from settlement.runs import settlers

settlers.register(ReservesSettler())
PROGRAMME_SOURCES.append(net_programmes)
