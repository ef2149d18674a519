"""A fixing as a case for `novate calc price-fixing`, and back."""

from typing import Any

from rest_framework import serializers

from clearing.prices import rules
from clearing.prices.models import Fixing
from portal import access, money
from portal.api.base import DecimalString
from portal.errors import Conflict, Refused
from portal.models import User
from portal.roles import STAFF


class CaseQuote(serializers.Serializer[Any]):
    participant = serializers.CharField()
    bid = DecimalString(required=False)
    ask = DecimalString(required=False)
    mid = DecimalString(required=False)

    def validate(self, quote: dict[str, Any]) -> rules.Quote:
        name = quote.pop("participant")
        if set(quote) == {"mid"}:
            return rules.Quote(name, quote["mid"], quote["mid"], is_mid=True)
        if set(quote) != {"bid", "ask"}:
            raise serializers.ValidationError(f"{name} must give a bid and an ask, or a mid alone.")
        if quote["bid"] > quote["ask"]:
            raise serializers.ValidationError(f"The bid of {name} is above its ask.")
        return rules.Quote(name, **quote)


class FixingCase(serializers.Serializer[Any]):
    max_width = DecimalString(min_value=0)
    quotes = CaseQuote(many=True, allow_empty=False)

    def result(self) -> dict[str, Any]:
        fixed = rules.fix(self.validated_data["quotes"], self.validated_data["max_width"])
        if fixed.price is None:
            raise Refused("no_price", "Every pair's bid is at or above its ask, so none is left to give a price.")
        return _shown(fixed)


def _shown(fixed: rules.Fixed) -> dict[str, Any]:
    crosses = [
        {"bidder": each.bidder.participant, "offerer": each.offerer.participant, "price": f"{each.midpoint:f}"}
        for each in fixed.crosses
    ]
    return {"price": f"{fixed.price:f}", "crosses": crosses}


def of(fixing: Fixing, reader: User) -> dict[str, Any]:
    access.require(reader, STAFF, "see every participant's quote")
    if fixing.width is None:
        raise Conflict("composite", "This price is a composite, so no quotes fixed it.")
    quotes = [
        {"participant": each.participant}
        | {name: money.plain(getattr(each, name)) for name in (["mid"] if each.is_mid else ["bid", "ask"])}
        for each in fixing.quotes
    ]
    return {
        "rule": "price-fixing",
        "about": str(fixing),
        "case": {"max_width": money.plain(fixing.width.points), "quotes": quotes},
        "expected": _shown(rules.fix(fixing.quotes, fixing.width.points)) | {"price": f"{fixing.price:f}"},
    }
