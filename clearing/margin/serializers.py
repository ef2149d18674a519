from typing import Any

from rest_framework import serializers

from clearing.margin import models
from portal.api.base import DecimalString
from portal.uploads.api import OptionsSerializer, ProblemSerializer


def amounts(**options: Any) -> serializers.DictField:
    return serializers.DictField(child=DecimalString(), **options)


def estimates(**options: Any) -> serializers.ListField:
    help_text = "A sentence for each estimated fixing or carried close that it rests on."
    return serializers.ListField(child=serializers.CharField(), help_text=help_text, **options)


class StandingSerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    currency = serializers.CharField()
    requirement = DecimalString(allow_null=True, help_text="Null if it could not be calculated: see `failure`.")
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


class WorthSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    currency = serializers.CharField()
    value = DecimalString()
    sensitivities = SensitivitySerializer(many=True)
    estimates = serializers.ListField(child=serializers.CharField(), help_text="What it rests on that is estimated.")


class ContractPaymentSerializer(serializers.Serializer[Any]):
    leg = serializers.CharField(
        source="payment.leg", help_text="`upfront`, `fixed`, `floating`, `coupon` or `settlement`."
    )
    start = serializers.DateField(source="payment.start", allow_null=True)
    end = serializers.DateField(source="payment.end", allow_null=True)
    fixing_date = serializers.DateField(source="payment.fixing_date", allow_null=True)
    payment_date = serializers.DateField(source="payment.payment_date")
    rate = DecimalString(source="payment.rate", allow_null=True, help_text="In percent, or an NDF's exchange rate.")
    basis = serializers.CharField(
        source="payment.basis", help_text="`agreed`, `fixed`, `estimate`, `projected` or `missing`."
    )
    amount = DecimalString(source="payment.amount", allow_null=True)
    currency = serializers.CharField()
    note = serializers.CharField(source="payment.note", help_text="What is estimated or missing.")
    state = serializers.CharField(help_text="`paid`, `to_come`, `earlier` than the contract, or `ended` before it.")
    paid_on = serializers.DateField(source="settlement.day", allow_null=True, help_text="The day whose cash paid it.")
    cash_id = serializers.IntegerField(
        source="settlement.pk", allow_null=True, help_text="That cash, in `margin/cash/`."
    )
