from rest_framework import serializers

from clearing.defaults.models import Cap, Haircut, Period
from portal.api.base import DecimalString


class DistributionPeriodSerializer(serializers.ModelSerializer[Period]):
    class Meta:
        model = Period
        fields = ("id", "starts_after", "ended_on", "ended_because")


class CapSerializer(serializers.ModelSerializer[Cap]):
    member = serializers.CharField()
    limit = DecimalString()

    class Meta:
        model = Cap
        fields = "__all__"


class GainsHaircutSerializer(serializers.ModelSerializer[Haircut]):
    account = serializers.CharField()
    date = serializers.DateField(source="day.date")
    paid = DecimalString()

    class Meta:
        model = Haircut
        exclude = ("day",)
