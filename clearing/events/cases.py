from decimal import Decimal
from fractions import Fraction
from typing import Any

from rest_framework import serializers

from clearing.events import rules
from portal import money
from portal.api.base import DecimalString


class RecouponCase(serializers.Serializer[Any]):
    """For `novate calc recoupon`."""

    notional = serializers.DecimalField(max_digits=17, decimal_places=2, min_value=Decimal("0.01"))
    rate_bp = DecimalString(min_value=0)
    eligible_rates_bp = serializers.ListField(child=DecimalString(min_value=0), allow_empty=False)

    def result(self) -> dict[str, Any]:
        case = self.validated_data
        low, high, share = rules.recoupon(case["rate_bp"], case["eligible_rates_bp"])
        first = round(Fraction(case["notional"]) * share * 100) * Decimal("0.01")
        return {
            "trades": [
                {"rate_bp": int(rate) if rate == int(rate) else money.plain(rate), "notional": notional}
                for rate, notional in ((low, first), (high, case["notional"] - first))
            ]
        }
