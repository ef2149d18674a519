from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.allocation import acceptance, orders, returns, services, sight, suspension
from clearing.allocation.filters import AllocationFilter, OpeningFilter
from clearing.allocation.models import Allocation, Opening
from clearing.allocation.rules import Share
from clearing.allocation.sight import Sight
from clearing.trades.models import Contract
from portal import access, clock
from portal.api.base import DecimalString, ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, MilestoneSerializer, step
from portal.filters import SERVICES, ByAccount


class PartSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(allow_null=True)
    account = serializers.CharField()
    notional = DecimalString()


class OrderSerializer(PartSerializer):
    trade_id = serializers.CharField(source="reference")
    promised = DecimalString(allow_null=True, help_text="How much of it is in notices that wait.")
    due_at = serializers.SerializerMethodField()
    is_overdue = serializers.SerializerMethodField()

    def get_due_at(self, contract: Contract) -> datetime:
        return orders.due_at(contract, self.context["calendar"]())

    def get_is_overdue(self, contract: Contract) -> bool:
        return bool(self.get_due_at(contract) <= self.context["now"]())


class Orders(ListViewSet):
    """Bunched orders that await allocation."""

    queryset = Contract.objects.none()
    serializer_class = OrderSerializer
    filterset_class = ByAccount
    ordering = "id"

    def get_queryset(self) -> QuerySet[Contract]:
        return access.visible(orders.unallocated(), self.request.user)


class AllocationSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    kind = serializers.CharField(help_text="`allocation` or `return`.")
    status = serializers.CharField(help_text="`waiting`, `done` or `rejected`.")
    at = serializers.DateTimeField()
    due_at = serializers.DateTimeField(allow_null=True)
    upload = serializers.IntegerField(allow_null=True)
    note = serializers.CharField()
    contract_id = serializers.CharField(source="contract", allow_null=True, help_text="Null for a receiving member.")
    allocated = DecimalString()
    remainder = serializers.CharField(allow_null=True)
    parts = PartSerializer(many=True)
    awaiting = serializers.ListField(child=serializers.CharField())
    reason = serializers.CharField()
    timeline = MilestoneSerializer(many=True)

    def to_representation(self, allocation: Allocation) -> dict[str, Any]:
        seen = Sight.of(allocation, self.context["request"].user)
        own = {
            name: getattr(seen, name) for name in ("contract", "allocated", "remainder", "parts", "awaiting", "reason")
        }
        own |= {
            "upload": allocation.upload_id if seen.gives else None,
            "timeline": seen.timeline(self.context["now"]()),
        }
        return super().to_representation(vars(allocation) | own)


class ShareSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    notional = DecimalString(required=False, min_value=Decimal("0.01"))
    percent = DecimalString(required=False, min_value=Decimal("1e-10"))

    def validate(self, share: dict[str, Any]) -> dict[str, Any]:
        if len(share) < 2:
            raise serializers.ValidationError("Each part needs a notional or a percent.")
        return share | {"account": share["account"].upper()}


class AllocationNoticeSerializer(serializers.Serializer[Any]):
    contract_id = serializers.CharField(max_length=20)
    parts = ShareSerializer(many=True, allow_empty=False)


class ReturnSerializer(GroundSerializer):
    contract_id = serializers.CharField(max_length=20)


class Allocations(ReadOnlyViewSet):
    """Eligible notices, and returns. A file of notices is an upload of the kind `allocation`."""

    queryset = sight.whole()
    serializer_class = AllocationSerializer
    filterset_class = AllocationFilter

    def _made(self, allocation: Allocation) -> Response:
        return self.answer(sight.whole().get(pk=allocation.pk), 201)

    @extend_schema(request=AllocationNoticeSerializer, responses={201: AllocationSerializer})
    def create(self, request: Request) -> Response:
        """An ineligible notice gets 400. One that lacks cover is kept, as `rejected`."""
        fields = validated_fields(AllocationNoticeSerializer, request)
        shares = [
            Share(row, fields["contract_id"].upper(), **each) for row, each in enumerate(fields["parts"], start=1)
        ]
        (notice,) = services.allocate(shares, actor=self.user, now=clock.now())
        if notice.allocation is None:
            assert notice.refusal
            raise notice.refusal
        return self._made(notice.allocation)

    @extend_schema(request=ReturnSerializer, responses={201: AllocationSerializer})
    @action(["post"], detail=False, url_path="return")
    def send_back(self, request: Request) -> Response:
        """Ask, within three Business Days, that a client's wrongly allocated contract go back."""
        return self._made(
            returns.request(**validated_fields(ReturnSerializer, request), actor=self.user, now=clock.now())
        )

    accept = step("accept", acceptance.accept, "The last acceptance carries it out, if there is the cover.")
    reject = step("reject", acceptance.reject, "From its sender, this withdraws it.", GroundSerializer)


class SuspensionRequestSerializer(serializers.ModelSerializer[Opening]):
    member = serializers.CharField(read_only=True)
    service = serializers.ChoiceField(SERVICES, source="service_id")
    account = serializers.CharField(read_only=True, allow_null=True)
    status = serializers.CharField(read_only=True, help_text="`waiting`, `opened` or `refused`.")

    class Meta:
        model = Opening
        fields = ("id", "member", "service", "party", "lei", "status", "account", "reason", "at", "due_at")
        read_only_fields = ("reason", "at", "due_at")


class Openings(ReadOnlyViewSet):
    queryset = Opening.objects.select_related("member", "account")
    serializer_class = SuspensionRequestSerializer
    filterset_class = OpeningFilter

    def create(self, request: Request) -> Response:
        fields = validated_fields(SuspensionRequestSerializer, request)
        fields["service"] = fields.pop("service_id")
        return self.answer(suspension.request(**fields, actor=self.user, now=clock.now()), 201)

    open = step("open", suspension.open_account, "For operations.")
    refuse = step("refuse", suspension.refuse, "For operations.", GroundSerializer)


routes = {"allocation/orders": Orders, "allocation/notices": Allocations, "allocation/suspension-requests": Openings}
