from rest_framework import serializers

from clearing.products.filters import ReferenceFilter
from clearing.products.models import Constituent, Reference
from portal import calendars
from portal.api.base import ReadOnlyViewSet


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


class References(ReadOnlyViewSet):
    """The indices and names that CDS are cleared on. An admin keeps them."""

    queryset = Reference.objects.prefetch_related("constituents__entity")
    serializer_class = ReferenceSerializer
    filterset_class = ReferenceFilter
    ordering = "id"


routes = {"products": References}
