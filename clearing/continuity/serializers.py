"""What each step takes, by page or by API, and what the API answers."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from clearing.continuity.models import Circular, Incident, MailedOrder
from clearing.continuity.selectors import deadlines
from portal import calendars, words


class BoundedDateTimeField(serializers.DateTimeField):
    def enforce_timezone(self, value: datetime) -> datetime:
        try:
            return super().enforce_timezone(value)
        except OverflowError:
            self.fail("overflow")


def _waiting_orders(initial: dict[str, Any]) -> list[tuple[int, str]]:
    waiting = MailedOrder.objects.filter(upload=None).select_related("member").order_by("pk")
    return [(each.pk, f"{each.member}: {each.filename}, {words.moment(each.received_at)}") for each in waiting]


def _member_for_staff() -> serializers.CharField:
    return serializers.CharField(
        max_length=8, required=False, allow_blank=True, label="Member's code", style={"is_for_staff": True}
    )


class CircularBody(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=150)
    text = serializers.CharField(max_length=10_000)
    is_banner = serializers.BooleanField(default=False, label="Show its title above every page, until it is resolved")


class IncidentBody(serializers.Serializer[Any]):
    member = _member_for_staff()
    site = serializers.ChoiceField([("hq", "Head office"), ("data_centre", "Data centre")])
    country = serializers.CharField(max_length=60)
    caller = serializers.CharField(max_length=100, label="Whom to contact")
    caller_email = serializers.EmailField(max_length=254, label="Their e-mail address")
    nature = serializers.CharField(max_length=2000, label="What has happened")
    expected_at = BoundedDateTimeField(label="When you expect it to be resolved, in Paris time")
    assistance = serializers.CharField(
        max_length=300, required=False, allow_blank=True, label="Any help that you ask for"
    )


class ExtensionBody(serializers.Serializer[Any]):
    deadline = serializers.ChoiceField(deadlines.DEADLINES)
    until = BoundedDateTimeField(label="Until, in Paris time")
    reason = serializers.CharField(max_length=300)


class MailBody(serializers.Serializer[Any]):
    member = serializers.CharField(max_length=8, label="Member's code")
    file = serializers.FileField(label="The order file")
    received_at = BoundedDateTimeField(label="When the e-mail came, in Paris time")
    is_taken_late = serializers.BooleanField(default=False, label="Process it that day, even if it came after 17:00")


class WithdrawalBody(serializers.Serializer[Any]):
    order_id = serializers.IntegerField(label="Order", style={"choices": _waiting_orders})


class CircularSerializer(serializers.ModelSerializer[Circular]):
    class Meta:
        model = Circular
        fields = "__all__"


class IncidentSerializer(serializers.ModelSerializer[Incident]):
    member = serializers.CharField()
    status = serializers.CharField()

    class Meta:
        model = Incident
        fields = "__all__"


class MailedOrderSerializer(serializers.ModelSerializer[MailedOrder]):
    member = serializers.CharField()

    class Meta:
        model = MailedOrder
        fields = ("id", "member", "filename", "received_at", "day", "upload")


class HolidayQuery(serializers.Serializer[Any]):
    centre = serializers.ChoiceField(list(calendars.CENTRES), default=calendars.TARGET)
    year = serializers.IntegerField(
        min_value=calendars.EARLIEST.year, max_value=calendars.LATEST.year, required=False, help_text="This year's."
    )


class HolidaySerializer(serializers.Serializer[Any]):
    centre = serializers.CharField()
    date = serializers.DateField()
    is_holiday = serializers.BooleanField(help_text="False for one that the house has removed.")
    changed_on = serializers.DateField(allow_null=True, help_text="When the house added or removed it.")
    reason = serializers.CharField(allow_blank=True)
