from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.margin import files, forms, models
from clearing.margin.selectors import account_margins, contract_payments, contract_values, daily_cash, workings
from clearing.margin.serializers import (
    AnswerSerializer,
    CashLineSerializer,
    ContractPaymentSerializer,
    FigureSerializer,
    SettlementSerializer,
    StandingSerializer,
    WhatIfSerializer,
    WorkingSerializer,
    WorthSerializer,
)
from clearing.margin.services import runs, what_if
from clearing.trades.models import Contract
from portal import access, clock
from portal.api.base import ComputedList, ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.errors import Conflict, Refused
from portal.reading.options import Options
from portal.uploads.api import ProblemSerializer


class AccountMargins(ComputedList):
    """Each account's latest requirement, against its collateral now."""

    queryset = account_margins.accounts()
    serializer_class = StandingSerializer
    filterset_class = forms.AccountMarginFilter
    ordering = "code"

    work_out = staticmethod(account_margins.for_accounts)

    @extend_schema(request=WhatIfSerializer, responses=AnswerSerializer)
    @action(["post"], detail=False, url_path="what-if", filter_backends=(), pagination_class=None)
    def what_if(self, request: Request) -> Response:
        """Margin before and after some trades, for each of your accounts that they touch. It books nothing."""
        asked = validated_fields(WhatIfSerializer, request)
        account = asked.pop("account", "")
        trades = asked.pop("trades", None)
        file = asked.pop("file", None)
        if bool(trades) == bool(file):
            raise Refused("invalid", "Give either `trades` or `file`.")
        data = file.read() if file else files.as_file(trades)
        if not file:
            asked.setdefault("decimal_mark", "point")
        options = Options(**asked)
        answer = what_if.ask(data, account=account, options=options, actor=self.user, now=clock.now())
        if answer.errors:
            errors = ProblemSerializer(answer.errors, many=True).data
            return Response({"code": "invalid_trades", "message": answer.errors[0].message, "errors": errors}, 400)
        return Response(AnswerSerializer(answer).data)

    @extend_schema(request=None, responses={202: None})
    @action(["post"], detail=False, filter_backends=(), pagination_class=None)
    def run(self, request: Request) -> Response:
        """For risk and operations. It runs margin again in the background, and pays no day's cash twice."""
        runs.request(actor=self.user, now=clock.now())
        return Response(status=202)


class Figures(ReadOnlyViewSet):
    queryset = models.Figure.objects.select_related("account__service")
    serializer_class = FigureSerializer
    filterset_class = forms.FigureFilter

    @extend_schema(responses=WorkingSerializer)
    @action(["get"], detail=True)
    def working(self, request: Request, pk: str) -> Response:
        """The figure calculated again from the contracts, market data and parameters that it had."""
        figure = self.get_object()
        if figure.failure:
            raise Conflict("margin_unknown", figure.failure)
        return Response(WorkingSerializer(workings.FigureWorkings(figure)).data)


class Settlements(ReadOnlyViewSet):
    """Each account's cash for each day. An amount is positive when the member receives it."""

    queryset = models.Settlement.objects.select_related("account").prefetch_related("awaited", "differences")
    serializer_class = SettlementSerializer
    filterset_class = forms.SettlementFilter

    @extend_schema(responses=CashLineSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def lines(self, request: Request, pk: str) -> Response:
        return Response(CashLineSerializer(daily_cash.cash_lines(self.get_object()), many=True).data)


class ContractValues(ScopedViewSet):
    queryset = Contract.objects.for_display()
    lookup_url_kwarg = "contract_id"
    lookup_value_regex = "[A-Za-z0-9]+"
    route_name = "contract-values"  # The book's own routes have the same prefix.

    def get_object(self) -> Contract:
        return access.find(self.queryset, self.user, pk=Contract.number_in(self.kwargs["contract_id"]))

    @extend_schema(responses=WorthSerializer)
    @action(["get"], detail=True)
    def valuation(self, request: Request, contract_id: str) -> Response:
        """Its value at the last close's prices, and its DV01, CS01 or FX delta by bucket."""
        worth = contract_values.value_contract(self.get_object())
        if worth is None:
            raise Conflict("no_value", "It has ended, or there has been no margin run yet.")
        if worth.failure:
            raise Conflict("no_value", worth.failure)
        return Response(WorthSerializer(worth).data)

    @extend_schema(responses=ContractPaymentSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def payments(self, request: Request, contract_id: str) -> Response:
        """Each payment with its rate, and the day's cash that paid it. It is positive when the member receives it."""
        statement = contract_payments.for_contract(self.get_object())
        return Response(ContractPaymentSerializer(statement.lines if statement else [], many=True).data)


routes = {"contracts": ContractValues, "margin/figures": Figures, "margin/cash": Settlements, "margin": AccountMargins}
