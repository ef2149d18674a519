from rest_framework import serializers

from clearing.products.models import Constituent, Reference
from portal import calendars


class ConstituentSerializer(serializers.ModelSerializer[Constituent]):
    name = serializers.CharField(source="entity")

    class Meta:
        model = Constituent
        fields = ("name", "weight_pct")


class ReferenceSerializer(serializers.ModelSerializer[Reference]):
    constituents = ConstituentSerializer(many=True)
    why_closed = serializers.SerializerMethodField(help_text="Empty if it can be cleared today.")

    class Meta:
        model = Reference
        fields = (
            *("id", "name", "family", "series", "version", "factor_pct", "obligation", "coupons_bp"),
            *("eligible_from", "eligible_until", "why_closed", "constituents"),
        )

    def get_why_closed(self, reference: Reference) -> str:
        return reference.listed.why_closed(calendars.local_date(self.context["now"]()))
