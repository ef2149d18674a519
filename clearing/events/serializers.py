from decimal import Decimal
from fractions import Fraction
from typing import Any

from rest_framework import serializers

from clearing.events import forms, rules
from clearing.events.models import Announcement, Consent, Pair, Payment
from portal import money
from portal.api.base import DecimalString


def _percent(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(7, 4, min_value=0, max_value=100, **options)


class EventSerializer(serializers.ModelSerializer[Announcement]):
    reference = serializers.CharField()
    kind = serializers.CharField()
    status = serializers.CharField(help_text="`announced`, `paired`, `settled`, `lapsed` or `reversed`.")

    class Meta:
        model = Announcement
        fields = "__all__"


class EstimatedSerializer(serializers.Serializer[Any]):
    estimated_recovery_pct = _percent()


class CreditEventSerializer(EstimatedSerializer):
    kind = serializers.ChoiceField(forms.CREDIT_EVENTS)
    reference = serializers.CharField(max_length=100)
    event_date = serializers.DateField()
    pairs_on = serializers.DateField(required=False, help_text="For a restructuring.")
    notices_until = serializers.DateField(required=False, help_text="For a restructuring.")


class SuccessionSerializer(serializers.Serializer[Any]):
    kind = serializers.ChoiceField(forms.CHANGES_OF_NAME)
    reference = serializers.CharField(max_length=100)
    successors = serializers.ListField(child=serializers.CharField())
    settles_on = serializers.DateField()


class AuctionSerializer(serializers.Serializer[Any]):
    final_price_pct = _percent()
    subordinated_price_pct = _percent(required=False)
    settles_on = serializers.DateField()


class PhysicalSerializer(serializers.Serializer[Any]):
    pairs_on = serializers.DateField()


class ExposureSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    position = DecimalString(help_text="Net, with indices looked through. Positive if bought.")
    cash_amount = DecimalString(allow_null=True)


class PairSerializer(serializers.ModelSerializer[Pair]):
    event = serializers.IntegerField(source="announcement_id")
    product = serializers.CharField()
    currency = serializers.CharField()
    buyer = serializers.CharField()
    seller = serializers.CharField()
    status = serializers.CharField()
    contracts = serializers.SerializerMethodField(help_text="The caller's own.")

    class Meta:
        model = Pair
        fields = ("id", "event", "product", "currency", "buyer", "seller", "amount", "triggered", "status", "contracts")

    def get_contracts(self, pair: Pair) -> list[str]:
        return [each.contract_id for each in pair.contracts_for(self.context["request"].user)]


class TriggerSerializer(serializers.Serializer[Any]):
    amount = DecimalString()


class EventPaymentSerializer(serializers.ModelSerializer[Payment]):
    event = serializers.IntegerField(source="announcement_id")
    contract_id = serializers.CharField(source="contract")
    account = serializers.CharField()
    currency = serializers.CharField()
    total = DecimalString()

    class Meta:
        model = Payment
        exclude = ("announcement", "contract")


class RecouponingSerializer(serializers.ModelSerializer[Consent]):
    event = serializers.IntegerField(source="announcement_id")
    member = serializers.CharField()
    product = serializers.CharField(source="terms.credit.label")
    status = serializers.CharField()

    class Meta:
        model = Consent
        fields = ("id", "event", "member", "product", "low_bp", "high_bp", "status")


class RecouponCase(serializers.Serializer[Any]):
    """For `novate calc recoupon`."""

    notional = serializers.DecimalField(max_digits=17, decimal_places=2, min_value=Decimal("0.01"))
    rate_bp = DecimalString(min_value=0)
    eligible_rates_bp = serializers.ListField(child=DecimalString(min_value=0), allow_empty=False)

    def result(self) -> dict[str, Any]:
        """Return the two trades, at eligible rates, that keep the notional and the coupon."""
        case = self.validated_data
        low_bp, high_bp, low_share = rules.recoupon(case["rate_bp"], case["eligible_rates_bp"])
        low_notional = round(Fraction(case["notional"]) * low_share * 100) * Decimal("0.01")
        trades = [(low_bp, low_notional), (high_bp, case["notional"] - low_notional)]
        return {
            "trades": [
                {"rate_bp": int(rate) if rate == int(rate) else money.plain(rate), "notional": notional}
                for rate, notional in trades
            ]
        }
