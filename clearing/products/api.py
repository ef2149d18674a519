from clearing.products.forms import ReferenceFilter
from clearing.products.models import Reference
from clearing.products.serializers import ReferenceSerializer
from portal.api.base import ReadOnlyViewSet


class References(ReadOnlyViewSet):
    """The indices and names that CDS are cleared on. An admin keeps them."""

    queryset = Reference.objects.prefetch_related("constituents__entity")
    serializer_class = ReferenceSerializer
    filterset_class = ReferenceFilter
    ordering = "id"


routes = {"products": References}
