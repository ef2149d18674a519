from datetime import date
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from collateral import catalogue, effects, filters, statements
from collateral.models import Accrual, Balance, Line, SegregatedValue
from portal import access, calendars, clock
from portal.api.base import ComputedList, DecimalString, ListViewSet, ScopedViewSet
from portal.models import Account


class BalanceSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(source="balance.account")
    asset = serializers.CharField(source="balance.asset_id")
    amount = DecimalString(source="balance.amount", help_text="What has settled.")
    reserved = DecimalString(source="balance.reserved")
    available = DecimalString(
        source="balance.available", help_text="Settled and not reserved: `allocated` and `withdrawable`."
    )
    pending = DecimalString(help_text="Coming in, by an open instruction.")
    allocated = DecimalString(help_text="What margin needs of it, given the account's other assets.")
    withdrawable = DecimalString()
    value = DecimalString(allow_null=True, help_text="Of `available`, after haircuts. Null if it cannot be valued.")
    why_unvalued = serializers.CharField(help_text="Empty unless `value` is null.")
    currency = serializers.CharField(help_text="Of `value`.")


class Balances(ComputedList):
    queryset = Balance.objects.select_related("account__service")
    serializer_class = BalanceSerializer
    filterset_class = filters.BalanceFilter
    ordering = "id"
    work_out = staticmethod(effects.holdings)


class AssetSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    name = serializers.CharField()
    currency = serializers.CharField()
    issuer = serializers.CharField()
    group = serializers.CharField()
    maturity_date = serializers.DateField(allow_null=True)
    price_pct = DecimalString(allow_null=True)
    priced_on = serializers.DateField(allow_null=True)
    haircut_pct = DecimalString(allow_null=True)
    fx_haircut_pct = DecimalString()
    counts_until = serializers.DateField(allow_null=True)
    status = serializers.ChoiceField(["eligible", "stale", "ineligible"])
    objection = serializers.CharField()


class Assets(ComputedList):
    queryset = catalogue.assets()
    serializer_class = AssetSerializer
    filterset_class = filters.AssetFilter
    ordering = "code"
    work_out = staticmethod(catalogue.listed)


class LineSerializer(serializers.ModelSerializer[Line]):
    account = serializers.CharField(allow_null=True)
    at = serializers.DateTimeField(source="entry.at")
    value_date = serializers.DateField(source="entry.value_date")
    narrative = serializers.CharField(source="entry.narrative")

    class Meta:
        model = Line
        fields = ("entry", "at", "value_date", "book", "account", "asset", "amount", "narrative")


class Lines(ListViewSet):
    queryset = Line.objects.select_related("entry", "account")
    serializer_class = LineSerializer
    filterset_class = filters.LineFilter


class AccrualSerializer(serializers.ModelSerializer[Accrual]):
    account = serializers.CharField()

    class Meta:
        model = Accrual
        fields = ("day", "account", "asset", "balance", "rate_pct", "amount", "is_estimate")


class Accruals(ListViewSet):
    queryset = Accrual.objects.select_related("account")
    serializer_class = AccrualSerializer
    filterset_class = filters.AccrualFilter


class SegregatedSerializer(serializers.ModelSerializer[SegregatedValue]):
    account = serializers.CharField()

    class Meta:
        model = SegregatedValue
        fields = ("at", "account", "occasion", "value")


class SegregatedValues(ListViewSet):
    queryset = SegregatedValue.objects.select_related("account")
    serializer_class = SegregatedSerializer
    filterset_class = filters.ByAccount


class PeriodQuerySerializer(serializers.Serializer[Any]):
    since = serializers.DateField(default=date.min)
    until = serializers.DateField(required=False, help_text="Default: today.")


class StatementRowSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    asset = serializers.CharField()
    value_date = serializers.DateField()
    kind = serializers.ChoiceField(["opening", "movement", "closing"])
    entry = serializers.IntegerField(allow_null=True)
    narrative = serializers.CharField()
    amount = DecimalString(allow_null=True)
    balance = DecimalString()


class StatementSerializer(serializers.Serializer[Any]):
    results = StatementRowSerializer(many=True)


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
        return self.answer({"results": list(statements.of(own, period.validated_data["since"], until))})


routes = {
    "balances": Balances,
    "assets": Assets,
    "ledger": Lines,
    "interest": Accruals,
    "segregated-values": SegregatedValues,
    "statements": Statements,
}
