from django.db.models import QuerySet

from clearing.fees.models import Charge
from clearing.fees.tables import ChargeTable
from portal.filters import ByAccount
from portal.web.lists import ListPage


class ChargeList(ListPage):
    title = "Fees"
    about = (
        "For each contract that blending ends: your plan's registration fee, "
        "and a processing fee by last quarter's activity."
    )
    empty = "Nothing has been charged. Netting is free."
    table_class = ChargeTable
    filterset_class = ByAccount
    export = (
        "at",
        "account__code",
        "cause",
        "terminated",
        "plan",
        "registration_fee",
        "mean_activity",
        "processing_fee",
        "total",
        "currency",
    )

    def rows(self) -> QuerySet[Charge]:
        return Charge.objects.select_related("account").order_by("-id")
