"""What each step takes, by page or by API."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from clearing.continuity.incidents import DEADLINES
from clearing.continuity.models import MailedOrder
from portal import words


class Moment(serializers.DateTimeField):
    def enforce_timezone(self, value: datetime) -> datetime:
        try:
            return super().enforce_timezone(value)
        except OverflowError:
            self.fail("overflow")


def _waiting(initial: dict[str, Any]) -> list[tuple[int, str]]:
    waiting = MailedOrder.objects.filter(upload=None).select_related("member").order_by("pk")
    return [(each.pk, f"{each.member}: {each.filename}, {words.moment(each.received_at)}") for each in waiting]


def _staffs_member() -> serializers.CharField:
    return serializers.CharField(
        max_length=8, required=False, allow_blank=True, label="Member's code", style={"is_for_staff": True}
    )


class CircularBody(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=150)
    text = serializers.CharField(max_length=10_000)
    is_banner = serializers.BooleanField(default=False, label="Show its title above every page, until it is resolved")


class IncidentBody(serializers.Serializer[Any]):
    member = _staffs_member()
    site = serializers.ChoiceField([("hq", "Head office"), ("data_centre", "Data centre")])
    country = serializers.CharField(max_length=60)
    caller = serializers.CharField(max_length=100, label="Whom to contact")
    caller_email = serializers.EmailField(max_length=254, label="Their e-mail address")
    nature = serializers.CharField(max_length=2000, label="What has happened")
    expected_at = Moment(label="When you expect it to be resolved, in Paris time")
    assistance = serializers.CharField(
        max_length=300, required=False, allow_blank=True, label="Any help that you ask for"
    )


class ExtensionBody(serializers.Serializer[Any]):
    deadline = serializers.ChoiceField(DEADLINES)
    until = Moment(label="Until, in Paris time")
    reason = serializers.CharField(max_length=300)


class MailBody(serializers.Serializer[Any]):
    member = serializers.CharField(max_length=8, label="Member's code")
    file = serializers.FileField(label="The order file")
    received_at = Moment(label="When the e-mail came, in Paris time")
    is_taken_late = serializers.BooleanField(default=False, label="Process it that day, even if it came after 17:00")


class WithdrawalBody(serializers.Serializer[Any]):
    order_id = serializers.IntegerField(label="Order", style={"choices": _waiting})


class TaxRequestBody(serializers.Serializer[Any]):
    member = _staffs_member()
    name = serializers.CharField(max_length=100, label="Form", help_text="Such as W-8BEN-E.")


class TaxFileBody(serializers.Serializer[Any]):
    file = serializers.FileField(label="A PDF or a scan")
    expires_on = serializers.DateField(required=False)


class CorrectionBody(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    currency = serializers.CharField(max_length=3)
    amount = serializers.DecimalField(17, 2, help_text="Positive when the member receives it.")
    reason = serializers.CharField(max_length=150, help_text="The member reads it.")
