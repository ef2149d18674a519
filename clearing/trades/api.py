from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.trades import forms
from clearing.trades.models import Contract
from clearing.trades.selectors import ancestry, display
from clearing.trades.serializers import AncestrySerializer, ContractSerializer, PeriodSerializer
from portal import access
from portal.api.base import ReadOnlyViewSet


class Contracts(ReadOnlyViewSet):
    queryset = Contract.objects.for_display()
    serializer_class = ContractSerializer
    filterset_class = forms.ContractApiFilter
    lookup_url_kwarg = "contract_id"
    lookup_value_regex = "[A-Za-z0-9]+"
    ordering = "id"

    def get_object(self) -> Contract:
        return access.find(self.queryset, self.user, pk=Contract.number_in(self.kwargs["contract_id"]))

    @extend_schema(responses=PeriodSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def schedule(self, request: Request, contract_id: str) -> Response:
        contract = self.get_object()
        periods = [
            {name: getattr(period, name) for name in ("start", "end", "payment_date", "fixing_date")}
            | {"leg": leg.title, "amount": amount}
            for leg in display.legs(contract.terms.value, contract.position, contract.rate, contract.trade_date)
            for period, amount in leg.lines
        ]
        return Response(PeriodSerializer(periods, many=True).data)

    @extend_schema(responses=AncestrySerializer)
    @action(["get"], detail=True)
    def ancestry(self, request: Request, contract_id: str) -> Response:
        contract = self.get_object()
        family = {
            "ancestors": ancestry.ancestors(contract, self.user),
            "descendants": ancestry.descendants(contract, self.user),
        }
        return Response(AncestrySerializer(family).data)


routes = {"contracts": Contracts}
