from datetime import datetime
from typing import Any

from rest_framework import serializers

from clearing.allocation import services
from clearing.allocation.filters import AllocationFilter
from clearing.allocation.models import Allocation
from clearing.trades.models import Contract
from portal import clock
from portal.api.base import Figure, Listing, Resource
from portal.filters import ByAccount
from portal.models import SpecialDay


class PartSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField()
    account = serializers.CharField()
    notional = Figure()


class OrderSerializer(PartSerializer):
    trade_id = serializers.CharField(source="reference")
    due_at = serializers.SerializerMethodField()
    is_overdue = serializers.SerializerMethodField()

    def get_due_at(self, contract: Contract) -> datetime:
        return services.due_at(contract, self.context["calendar"])

    def get_is_overdue(self, contract: Contract) -> bool:
        return bool(self.get_due_at(contract) <= self.context["now"])


class Orders(Listing):
    """Bunched orders that await allocation."""

    queryset = services.unallocated()
    serializer_class = OrderSerializer
    filterset_class = ByAccount
    ordering = "id"

    def get_serializer_context(self) -> dict[str, Any]:
        if getattr(self, "swagger_fake_view", False):
            return {}
        return {"calendar": SpecialDay.calendar(), "now": clock.now()}


class AllocationSerializer(serializers.ModelSerializer[Allocation]):
    contract_id = serializers.CharField(source="contract")
    remainder = serializers.CharField(allow_null=True)
    parts = PartSerializer(source="transfer.created", many=True)

    class Meta:
        model = Allocation
        fields = ("id", "at", "upload", "contract_id", "allocated", "remainder", "parts")


class Allocations(Resource):
    """Notices that were carried out. To send one, upload it."""

    queryset = Allocation.objects.select_related("contract", "remainder").prefetch_related(
        "transfer__created__account", "transfer__created__terms"
    )
    serializer_class = AllocationSerializer
    filterset_class = AllocationFilter


routes = {"allocation/orders": Orders, "allocation/notices": Allocations}
