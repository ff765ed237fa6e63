from market.delivery import composition
from market.register import supplies

supplies.KEEPERS.append(composition.supplies_in_service)
