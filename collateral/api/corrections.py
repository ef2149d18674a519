from collateral.models import Correction
from collateral.serializers.corrections import CorrectionBody, CorrectionSerializer
from collateral.services import corrections
from portal.api.base import ReadOnlyViewSet
from portal.api.steps import creation, step


class Corrections(ReadOnlyViewSet):
    queryset = Correction.objects.select_related("account")
    serializer_class = CorrectionSerializer

    create = creation(corrections.enter, "For treasury or operations.", CorrectionBody)
    approve = step("approve", corrections.close, "By somebody else. It is posted, and paid or called.", accept=True)
    reject = step("reject", corrections.close, "Nothing is posted.", accept=False)


routes = {"corrections": Corrections}
