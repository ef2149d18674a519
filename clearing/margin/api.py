from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clearing.margin import explain, filters, forms, models, runs, standing, what_if
from clearing.trades.models import Contract
from portal import access, clock
from portal.api.base import ComputedList, DecimalString, ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.errors import Conflict, Refused
from portal.reading.options import Options
from portal.uploads.api import OptionsSerializer, ProblemSerializer


def amounts(**options: Any) -> serializers.DictField:
    return serializers.DictField(child=DecimalString(), **options)


def estimates(**options: Any) -> serializers.ListField:
    help_text = "A sentence for each estimated fixing or carried close that it rests on."
    return serializers.ListField(child=serializers.CharField(), help_text=help_text, **options)


class StandingSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    requirement = DecimalString(allow_null=True, help_text="Null if it could not be worked out: see `failure`.")
    balance = DecimalString(
        source="funds.balance", help_text="Collateral after haircuts, less unpaid cash, plus buffer."
    )
    excess = DecimalString(allow_null=True, help_text="Negative for a shortfall.")
    components = amounts(help_text="They sum to the requirement.")
    status = serializers.ChoiceField(["covered", "short", "failed"])
    failure = serializers.CharField(source="funds.failure")
    collateral = DecimalString(source="funds.collateral")
    unpaid = DecimalString(source="funds.unpaid")
    buffer = DecimalString(source="funds.buffer")
    threshold = DecimalString(source="funds.threshold")
    uncovered_risk = DecimalString(source="figure.uncovered_risk", allow_null=True)
    non_hedging_uplift = DecimalString(source="figure.non_hedging_uplift", allow_null=True)
    figure = serializers.IntegerField(source="figure.pk", allow_null=True)
    as_of = serializers.DateTimeField(allow_null=True)
    deferred = DecimalString(
        source="funds.deferred", help_text="The part of `unpaid` that waits for its currency to open."
    )
    estimates = estimates()


class StateSerializer(serializers.Serializer[Any]):
    requirement = DecimalString()
    balance = DecimalString()
    excess = DecimalString()
    components = amounts()


class EffectSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    trades = serializers.IntegerField()
    before = StateSerializer()
    after = StateSerializer(help_text="With every trade, even those that would be refused.")
    refusals = ProblemSerializer(many=True)
    estimates = estimates()


class AnswerSerializer(serializers.Serializer[Any]):
    results = EffectSerializer(source="effects", many=True)
    warnings = ProblemSerializer(many=True)


class WhatIfSerializer(OptionsSerializer):
    account = serializers.CharField(required=False, max_length=32, help_text="For the trades that name none.")
    counterparty_account = parties = None  # type: ignore[assignment]
    trades = serializers.ListField(
        child=serializers.DictField(child=serializers.CharField(allow_blank=True, allow_null=True)),
        required=False,
        help_text="Each in the columns of a trades file, with no need of an id or a counterparty. The first is row 2.",
    )
    file = serializers.FileField(required=False, help_text="A trades file, in the place of `trades`.")


class Standings(ComputedList):
    """Each account's latest requirement, against its collateral now."""

    queryset = standing.accounts()
    serializer_class = StandingSerializer
    filterset_class = filters.StandingFilter
    ordering = "code"

    work_out = staticmethod(standing.lines)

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
        data = file.read() if file else forms.as_file(trades)
        options = Options(**asked if file else {"decimal_mark": "point"} | asked)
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


class FigureSerializer(serializers.ModelSerializer[models.Figure]):
    account = serializers.CharField()
    currency = serializers.CharField()
    excess = DecimalString(allow_null=True)
    components = amounts(source="amounts")
    uncovered_risk = DecimalString(allow_null=True)
    non_hedging_uplift = DecimalString(allow_null=True)
    estimates = estimates()

    class Meta:
        model = models.Figure
        fields = (
            *("id", "account", "at", "cause", "run", "currency", "requirement", "balance", "excess"),
            *("components", "uncovered_risk", "non_hedging_uplift", "failure", "estimates"),
        )


class ScenarioSerializer(serializers.Serializer[Any]):
    start = serializers.DateField()
    end = serializers.DateField()
    is_filtered = serializers.BooleanField()
    weight_pct = DecimalString()
    loss = DecimalString()


class HeldSerializer(serializers.Serializer[Any]):
    compression_id = serializers.CharField(source="terms.compression_id")
    product = serializers.CharField(source="terms.product")
    underlying = serializers.CharField(source="terms.underlying")
    maturity_date = serializers.DateField(source="terms.maturity_date")
    currency = serializers.CharField(source="terms.currency")
    direction = serializers.CharField()
    notional = DecimalString()
    value = DecimalString(help_text="In the currency that it pays.")


class DriverSerializer(HeldSerializer):
    contribution = DecimalString(help_text="In the service's currency.")


class StressSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    loss = DecimalString()
    uncovered = DecimalString()


class SensitivitySerializer(serializers.Serializer[Any]):
    measure = serializers.CharField()
    name = serializers.CharField()
    tenor = serializers.CharField()
    currency = serializers.CharField()
    amount = DecimalString()


class InputSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    name = serializers.CharField()
    close = serializers.DateField()
    source = serializers.CharField()  # type: ignore[assignment]
    scenarios = serializers.IntegerField(allow_null=True)


class WorkingSerializer(serializers.Serializer[Any]):
    requirement = DecimalString(source="margin.requirement")
    components = amounts(source="margin.components")
    steps = amounts()
    scenarios = ScenarioSerializer(many=True)
    drivers = DriverSerializer(many=True)
    stresses = StressSerializer(many=True)
    sensitivities = SensitivitySerializer(many=True)
    market_data = InputSerializer(many=True)
    method = serializers.DictField(source="figure.run.parameters.method", child=serializers.FloatField())


class Figures(ReadOnlyViewSet):
    queryset = models.Figure.objects.select_related("account__service")
    serializer_class = FigureSerializer
    filterset_class = filters.FigureFilter

    @extend_schema(responses=WorkingSerializer)
    @action(["get"], detail=True)
    def working(self, request: Request, pk: str) -> Response:
        """The figure worked out again from the contracts, market data and parameters that it had."""
        figure = self.get_object()
        if figure.failure:
            raise Conflict("margin_unknown", figure.failure)
        return Response(WorkingSerializer(explain.Working(figure)).data)


class CashDifferenceSerializer(serializers.ModelSerializer[models.Difference]):
    paid_with = serializers.IntegerField(
        source="paid_with_id", allow_null=True, help_text="The later day's cash that paid it, once one has."
    )

    class Meta:
        model = models.Difference
        fields = ("part", "amount", "rate_pct", "paid_with")


class SettlementSerializer(serializers.ModelSerializer[models.Settlement]):
    account = serializers.CharField()
    total = DecimalString()
    estimates = estimates()
    awaited = serializers.StringRelatedField[Any](many=True, help_text="The estimates whose fixings are not in yet.")
    differences = CashDifferenceSerializer(many=True, help_text="What made this day's estimates good.")

    class Meta:
        model = models.Settlement
        fields = (
            *("id", "account", "day", "since", "currency", "value", "variation_margin", "interest_rate_pct"),
            *("price_alignment", "coupons", "upfronts", "total"),
            *("price_alignment_made_good", "coupons_made_good", "estimates", "awaited", "differences"),
        )


class CashLineSerializer(HeldSerializer):
    coupons = DecimalString()
    upfronts = DecimalString()


class Settlements(ReadOnlyViewSet):
    """Each account's cash for each day. An amount is positive when the member receives it."""

    queryset = models.Settlement.objects.select_related("account").prefetch_related("awaited", "differences")
    serializer_class = SettlementSerializer
    filterset_class = filters.SettlementFilter

    @extend_schema(responses=CashLineSerializer(many=True))
    @action(["get"], detail=True, pagination_class=None, filter_backends=())
    def lines(self, request: Request, pk: str) -> Response:
        return Response(CashLineSerializer(explain.cash_lines(self.get_object()), many=True).data)


class WorthSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    currency = serializers.CharField()
    value = DecimalString()
    sensitivities = SensitivitySerializer(many=True)
    estimates = serializers.ListField(child=serializers.CharField(), help_text="What it rests on that is estimated.")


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
        worth = explain.worth(self.get_object())
        if worth is None or worth.failure:
            raise Conflict("no_value", worth.failure if worth else "It has ended, or there has been no margin run yet.")
        return Response(WorthSerializer(worth).data)


routes = {"contracts": ContractValues, "margin/figures": Figures, "margin/cash": Settlements, "margin": Standings}
