from typing import Any

from rest_framework import serializers

from clearing.defaults.models import Attribution, Book, Charge, CloseOut, Default, Portfolio
from clearing.defaults.selectors import auctions as auction_selectors
from portal.api.base import DecimalString


class LayerSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    available = DecimalString()
    used = DecimalString()
    taken = serializers.DictField(child=DecimalString(), help_text="By account, for the layers that survivors share.")


class StakeSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    is_client = serializers.BooleanField()
    result = DecimalString()
    collateral = DecimalString()


class WaterfallSerializer(serializers.Serializer[Any]):
    loss = DecimalString()
    uncovered = DecimalString()
    layers = LayerSerializer(many=True)
    stakes = StakeSerializer(many=True)


class ProspectiveWaterfallSerializer(serializers.Serializer[Any]):
    member = serializers.CharField()
    service = serializers.CharField()
    currency = serializers.CharField()
    waterfall = WaterfallSerializer()
    unmargined = serializers.ListField(child=serializers.CharField())


class DefaultExposureSerializer(serializers.Serializer[Any]):
    service = serializers.CharField()
    currency = serializers.CharField()
    stress = serializers.CharField()
    contributions = DecimalString()
    further_calls = DecimalString()
    haircuts = DecimalString()


class DefaultSerializer(serializers.ModelSerializer[Default]):
    member = serializers.CharField()
    status = serializers.CharField()
    proposed_by = serializers.CharField()
    declared_by = serializers.CharField(allow_null=True)

    class Meta:
        model = Default
        exclude = ("stress",)


class CloseOutSerializer(serializers.ModelSerializer[CloseOut]):
    member = serializers.CharField()
    currency = serializers.CharField()
    status = serializers.CharField()
    declared_at = serializers.DateTimeField(source="default.declared_at")

    class Meta:
        model = CloseOut
        fields = ("id", "member", "service", "currency", "status", "declared_at", "closed_at", "period")


class PortfolioSerializer(serializers.ModelSerializer[Portfolio]):
    service = serializers.CharField()
    currency = serializers.CharField()
    status = serializers.CharField()
    size = serializers.IntegerField(help_text="How many contracts.")
    bids = serializers.SerializerMethodField(help_text="A member's own. Staff get all, once bidding has closed.")

    class Meta:
        model = Portfolio
        fields = ("id", "service", "currency", "status", "size", "closes_at", "bids")

    def get_bids(self, portfolio: Portfolio) -> list[dict[str, Any]]:
        seen = auction_selectors.bids_for(portfolio, self.context["request"].user, self.context["now"]())
        return [
            {"account": each.account.code, "price": str(each.price), "has_won": each.account == portfolio.winner}
            for each in seen
        ]


class BookSerializer(serializers.ModelSerializer[Book]):
    account = serializers.CharField()
    kind = serializers.CharField(help_text="`own`, `client`, `initial` or `merged`.")

    class Meta:
        model = Book
        fields = ("id", "close_out", "account", "kind", "opened_on", "merged_into", "tmr")


class AttributionSerializer(serializers.ModelSerializer[Attribution]):
    account = serializers.CharField()
    dma = serializers.CharField(source="result.book")
    type = serializers.CharField(source="result.kind")
    day = serializers.DateField(source="result.day")

    class Meta:
        model = Attribution
        fields = ("id", "day", "type", "dma", "account", "amount")


class DefaultChargeSerializer(serializers.ModelSerializer[Charge]):
    account = serializers.CharField()
    layer = serializers.CharField()

    class Meta:
        model = Charge
        fields = "__all__"
