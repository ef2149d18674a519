from typing import Any

from rest_framework import serializers

from clearing.market import carrying
from portal import clock, reasons


def _carriable(initial: dict[str, Any]) -> list[tuple[int, str]]:
    closes = [each for each in carrying.missing_closes(clock.now()) if not each.objection]
    return [(each.series.pk, f"{each.series}: {each.last.date} for {each.day}") for each in closes]


class CarrySerializer(serializers.Serializer[Any]):
    series = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62),
        max_length=5000,
        style={"choices": _carriable},
        help_text="Each lacks the last close, and has the one before it. If none is listed, there is nothing to carry.",
    )
    reason = serializers.CharField(max_length=reasons.LONGEST, help_text="Members read it beside the figures.")
