from typing import Any

from rest_framework import serializers

from clearing.prices.models import Cross, Fixing, LogLine, Miss, Requirement
from clearing.prices.rules import fixing as fixing_rules
from portal.api.base import DecimalString
from portal.errors import Refused


class CreditSerializer(serializers.Serializer[Any]):
    reference = serializers.CharField()
    maturity_date = serializers.DateField()
    rate_pct = DecimalString(source="coupon_pct")
    currency = serializers.CharField()
    seniority = serializers.CharField()


class RequirementSerializer(serializers.ModelSerializer[Requirement]):
    member = serializers.CharField()
    product = CreditSerializer(source="terms.value")

    class Meta:
        model = Requirement
        fields = ("id", "day", "member", "product", "last_price", "bid", "ask", "is_mid", "quoted_at")


class NewQuoteSerializer(serializers.Serializer[Any]):
    unit = serializers.ChoiceField(["price", "spread"], default="price")
    bid = DecimalString(required=False, max_value=100_000)
    ask = DecimalString(required=False, max_value=100_000)
    mid = DecimalString(required=False, max_value=100_000)
    confirmed = serializers.BooleanField(default=False, source="is_confirmed")


class LogSerializer(serializers.ModelSerializer[LogLine]):
    member = serializers.CharField()
    level = serializers.CharField(help_text="`accepted`, `warning` or `error`.")

    class Meta:
        model = LogLine
        fields = ("id", "member", "at", "product", "level", "message")


class FixingSerializer(serializers.ModelSerializer[Fixing]):
    product = CreditSerializer(source="terms.value")
    source = serializers.CharField(help_text="`contributed` or `composite`.")  # type: ignore[assignment]
    max_width = DecimalString(source="width.points", allow_null=True)
    width_source = serializers.CharField(source="width.source", allow_null=True)

    class Meta:
        model = Fixing
        fields = ("id", "day", "product", "source", "price", "composite", "max_width", "width_source")


class SeenQuoteSerializer(serializers.Serializer[Any]):
    participant = serializers.CharField(help_text="Empty for another member.")
    bid = DecimalString()
    ask = DecimalString()


class CrossSerializer(serializers.ModelSerializer[Cross]):
    reference = serializers.CharField()
    trade_date = serializers.DateField()
    product = CreditSerializer(source="fixing.terms.value")
    seller = serializers.CharField(help_text="Of protection.")
    buyer = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Cross
        fields = (
            *("id", "reference", "trade_date", "product", "seller", "buyer", "price", "notional", "initial_payment"),
            *("status", "due_at", "sellers_reference", "buyers_reference"),
        )


class ExecutionSerializer(serializers.Serializer[Any]):
    trade_reference = serializers.CharField(max_length=100)


class MissSerializer(serializers.ModelSerializer[Miss]):
    member = serializers.CharField()
    kind = serializers.CharField(help_text="`prices` or `cross`.")

    class Meta:
        model = Miss
        fields = ("id", "member", "day", "kind", "count", "detail")


class FirmDaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField()


class CalcQuoteSerializer(serializers.Serializer[Any]):
    """This is one participant's quote in a case for `novate calc price-fixing`."""

    participant = serializers.CharField()
    bid = DecimalString(required=False)
    ask = DecimalString(required=False)
    mid = DecimalString(required=False)

    def validate(self, quote: dict[str, Any]) -> fixing_rules.Quote:
        name = quote.pop("participant")
        if set(quote) == {"mid"}:
            return fixing_rules.Quote(name, quote["mid"], quote["mid"], is_mid=True)
        if set(quote) != {"bid", "ask"}:
            raise serializers.ValidationError(f"{name} must give a bid and an ask, or a mid alone.")
        if quote["bid"] > quote["ask"]:
            raise serializers.ValidationError(f"The bid of {name} is above its ask.")
        return fixing_rules.Quote(name, **quote)


class CalcFixingSerializer(serializers.Serializer[Any]):
    """This reads a case for `novate calc price-fixing`, and gives its result."""

    max_width = DecimalString(min_value=0)
    quotes = CalcQuoteSerializer(many=True, allow_empty=False)

    def result(self) -> dict[str, Any]:
        fixed = fixing_rules.fix(self.validated_data["quotes"], self.validated_data["max_width"])
        if fixed.price is None:
            raise Refused("no_price", "Every pair's bid is at or above its ask, so none is left to give a price.")
        return fixing_rules.as_calc_answer(fixed)
