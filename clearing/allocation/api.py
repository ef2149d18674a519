from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.allocation.forms import AllocationFilter, OpeningFilter
from clearing.allocation.models import Allocation, Opening
from clearing.allocation.rules import Share
from clearing.allocation.selectors import allocations, orders
from clearing.allocation.serializers import (
    AllocationNoticeSerializer,
    AllocationSerializer,
    OrderSerializer,
    ReturnSerializer,
    SuspensionRequestSerializer,
)
from clearing.allocation.services import acceptance, returns, suspension
from clearing.allocation.services import notices as notice_services
from clearing.trades.models import Contract
from portal import access, clock
from portal.api.base import ListViewSet, ReadOnlyViewSet, validated_fields
from portal.api.steps import GroundSerializer, step
from portal.filters import ByAccount


class Orders(ListViewSet):
    """Bunched orders that await allocation."""

    queryset = Contract.objects.none()
    serializer_class = OrderSerializer
    filterset_class = ByAccount
    ordering = "id"

    def get_queryset(self) -> QuerySet[Contract]:
        return access.visible(orders.unallocated(), self.request.user)


class Allocations(ReadOnlyViewSet):
    """Eligible notices, and returns. A file of notices is an upload of the kind `allocation`."""

    queryset = allocations.with_details()
    serializer_class = AllocationSerializer
    filterset_class = AllocationFilter

    def _made(self, allocation: Allocation) -> Response:
        return self.answer(allocations.with_details().get(pk=allocation.pk), 201)

    @extend_schema(request=AllocationNoticeSerializer, responses={201: AllocationSerializer})
    def create(self, request: Request) -> Response:
        """An ineligible notice gets 400. One that lacks cover is kept, as `rejected`."""
        fields = validated_fields(AllocationNoticeSerializer, request)
        shares = [
            Share(row, fields["contract_id"].upper(), **each) for row, each in enumerate(fields["parts"], start=1)
        ]
        (notice,) = notice_services.allocate(shares, actor=self.user, now=clock.now())
        if notice.allocation is None:
            assert notice.refusal
            raise notice.refusal
        return self._made(notice.allocation)

    @extend_schema(request=ReturnSerializer, responses={201: AllocationSerializer})
    @action(["post"], detail=False, url_path="return")
    def send_back(self, request: Request) -> Response:
        """Ask, within three Business Days, that a client's wrongly allocated contract go back."""
        return self._made(
            returns.request_return(**validated_fields(ReturnSerializer, request), actor=self.user, now=clock.now())
        )

    accept = step("accept", acceptance.accept, "The last acceptance carries it out, if there is the cover.")
    reject = step("reject", acceptance.reject, "From its sender, this withdraws it.", GroundSerializer)


class Openings(ReadOnlyViewSet):
    queryset = Opening.objects.select_related("member", "account")
    serializer_class = SuspensionRequestSerializer
    filterset_class = OpeningFilter

    def create(self, request: Request) -> Response:
        fields = validated_fields(SuspensionRequestSerializer, request)
        fields["service"] = fields.pop("service_id")
        return self.answer(suspension.request_account(**fields, actor=self.user, now=clock.now()), 201)

    open = step("open", suspension.open_account, "For operations.")
    refuse = step("refuse", suspension.refuse, "For operations.", GroundSerializer)


routes = {"allocation/orders": Orders, "allocation/notices": Allocations, "allocation/suspension-requests": Openings}
