from market.foundation.services import Service
from market.outages import regimes, srad

regimes.CAPS[Service.SRAD] = srad.caps
regimes.LATE_WINDOWS[Service.SRAD] = srad.first_month_window
