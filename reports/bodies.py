"""What each step takes, by page or by API."""

from typing import Any

from rest_framework import serializers

from portal.filters import SERVICES
from reports.extracts import SUBJECTS
from reports.models import Extract


def _columns(initial: dict[str, Any]) -> list[tuple[str, str]]:
    return [(name, name) for name in SUBJECTS[initial["subject"]].columns]


class ChoiceBody(serializers.Serializer[Any]):
    subject = serializers.ChoiceField(list(SUBJECTS))
    columns = serializers.ListField(child=serializers.CharField(), required=False, style={"choices": _columns})
    account = serializers.CharField(max_length=32, required=False, allow_blank=True)
    service = serializers.ChoiceField([("", "All"), *SERVICES], required=False)
    currency = serializers.CharField(max_length=3, required=False, allow_blank=True)
    days = serializers.IntegerField(min_value=1, max_value=3660, default=1, label="Days of movements")


class AsOfBody(serializers.Serializer[Any]):
    as_of = serializers.DateField(required=False, label="As of the end of", help_text="Empty for now.")


class TrialExtractBody(AsOfBody, ChoiceBody):
    pass


class ExtractBody(ChoiceBody):
    name = serializers.CharField(max_length=80)
    schedule = serializers.ChoiceField(Extract.Schedule.choices, default="never", label="Publish it")


class KeyBody(serializers.Serializer[Any]):
    public_key = serializers.CharField(max_length=5000, help_text="The one line of a .pub file.")
