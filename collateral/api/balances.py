from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from collateral.forms import AccrualFilter, AssetFilter, BalanceFilter, LineFilter
from collateral.models import Accrual, Balance, Line, SegregatedValue
from collateral.selectors import accruals, balances, eligible_assets, statements
from collateral.serializers.balances import (
    AccrualSerializer,
    AssetSerializer,
    BalanceSerializer,
    InterestMonthSerializer,
    LineSerializer,
    PeriodQuerySerializer,
    SegregatedSerializer,
    StatementSerializer,
)
from portal import access, calendars, clock
from portal.api.base import ComputedList, ListViewSet, ScopedViewSet
from portal.filters import ByAccount
from portal.models import Account


class Balances(ComputedList):
    queryset = Balance.objects.select_related("account__service")
    serializer_class = BalanceSerializer
    filterset_class = BalanceFilter
    ordering = "id"
    work_out = staticmethod(balances.breakdowns)


class Assets(ComputedList):
    queryset = eligible_assets.in_order()
    serializer_class = AssetSerializer
    filterset_class = AssetFilter
    ordering = "code"
    work_out = staticmethod(eligible_assets.with_terms)


class Lines(ListViewSet):
    queryset = Line.objects.select_related("entry", "account")
    serializer_class = LineSerializer
    filterset_class = LineFilter


class Accruals(ListViewSet):
    queryset = Accrual.objects.select_related("account")
    serializer_class = AccrualSerializer
    filterset_class = AccrualFilter


class InterestMonths(ScopedViewSet):
    queryset = Accrual.objects.all()
    serializer_class = InterestMonthSerializer
    filterset_class = AccrualFilter

    def list(self, request: Request) -> Response:
        """Each month's interest in each currency, newest first and all in one page."""
        months = accruals.by_month(self.filter_queryset(self.get_queryset()))
        return Response({"results": self.get_serializer(months, many=True).data, "next": None})


class SegregatedValues(ListViewSet):
    queryset = SegregatedValue.objects.select_related("account")
    serializer_class = SegregatedSerializer
    filterset_class = ByAccount


class Statements(ScopedViewSet):
    serializer_class = StatementSerializer
    lookup_field = "account"

    @extend_schema(parameters=[OpenApiParameter("account", str, "path"), PeriodQuerySerializer])
    def retrieve(self, request: Request, account: str) -> Response:
        """For each asset: its opening balance, its movements by value date, and its closing balance."""
        own = access.find(Account.objects.all(), self.user, code=account.upper())
        period = PeriodQuerySerializer(data=request.query_params)
        period.is_valid(raise_exception=True)
        until = period.validated_data.get("until", calendars.local_date(clock.now()))
        return self.answer({"results": list(statements.statement_rows(own, period.validated_data["since"], until))})


routes = {
    "balances": Balances,
    "assets": Assets,
    "ledger": Lines,
    "interest": Accruals,
    "interest-months": InterestMonths,
    "segregated-values": SegregatedValues,
    "statements": Statements,
}
