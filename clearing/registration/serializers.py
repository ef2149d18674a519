from typing import Any

from rest_framework import serializers

from clearing.trades.files import exports
from clearing.trades.models import Trade
from clearing.trades.selectors.sides import TradeForReader
from clearing.trades.serializers import RowSerializer


class TradeSerializer(RowSerializer):
    id = serializers.IntegerField(read_only=True)
    awaiting = serializers.CharField(read_only=True, allow_null=True, help_text="The member that has yet to affirm.")
    waits_for = serializers.CharField(
        read_only=True, allow_null=True, help_text="`affirmation`, `take_up` or `backloading`."
    )
    columns = exports.TRADE_COLUMNS

    def to_representation(self, trade: Trade) -> dict[str, Any]:
        row = TradeForReader.seen_by(trade, self.context["request"].user).row()
        stage = trade.stage if trade.status == Trade.Status.WAITING else None
        return super().to_representation(
            row | {"id": trade.pk, "awaiting": stage and trade.awaiting, "waits_for": stage}
        )


class AffirmSerializer(serializers.Serializer[Any]):
    desk = serializers.CharField(required=False, max_length=40)


class AffirmManySerializer(AffirmSerializer):
    ids = serializers.ListField(child=serializers.IntegerField(min_value=1, max_value=10**18), max_length=1000)


class DeclineSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(required=False, max_length=200)


class DeclineManySerializer(DeclineSerializer):
    ids = serializers.ListField(child=serializers.IntegerField(min_value=1, max_value=10**18), max_length=1000)
