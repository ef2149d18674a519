from clearing.fees.models import Charge
from clearing.fees.serializers import ChargeSerializer
from portal.api.base import ListViewSet
from portal.filters import ByAccount


class Charges(ListViewSet):
    queryset = Charge.objects.select_related("account")
    serializer_class = ChargeSerializer
    filterset_class = ByAccount


routes = {"fees": Charges}
