from datetime import date
from typing import Any

from rest_framework import serializers

from collateral.models import Accrual, Line, SegregatedValue
from portal.api.base import DecimalString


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


class LineSerializer(serializers.ModelSerializer[Line]):
    account = serializers.CharField(allow_null=True)
    at = serializers.DateTimeField(source="entry.at")
    value_date = serializers.DateField(source="entry.value_date")
    narrative = serializers.CharField(source="entry.narrative")

    class Meta:
        model = Line
        fields = ("entry", "at", "value_date", "book", "account", "asset", "amount", "narrative")


class AccrualSerializer(serializers.ModelSerializer[Accrual]):
    account = serializers.CharField()

    class Meta:
        model = Accrual
        fields = ("day", "account", "asset", "balance", "rate_pct", "amount", "is_estimate")


class InterestMonthSerializer(serializers.Serializer[Any]):
    month = serializers.DateField(help_text="Its first day.")
    currency = serializers.CharField()
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    amount = DecimalString(help_text="Positive when the member receives it.")
    is_estimate = serializers.BooleanField()
    is_posted = serializers.BooleanField(help_text="Whether it has been added to the accounts.")


class SegregatedSerializer(serializers.ModelSerializer[SegregatedValue]):
    account = serializers.CharField()

    class Meta:
        model = SegregatedValue
        fields = ("at", "account", "occasion", "value")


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
