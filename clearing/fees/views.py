from typing import Any

from django.db.models import QuerySet

from clearing.fees import selectors
from clearing.fees.models import Charge
from clearing.fees.tables import ChargeTable
from portal import calendars, clock
from portal.filters import ByAccount
from portal.web.lists import ListPage


class ChargeList(ListPage):
    title = "Fees"
    about = "Netting is free. Each contract that blending ends costs a registration fee and a processing fee."
    empty = "Nothing has been charged. Opportunities quotes the fee for a blend before you order it."
    template_name = "fees/charges.html"
    totals = ("terminated", "total")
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

    def extra_context(self) -> dict[str, Any]:
        filters = self.filterset_class(self.request.GET, self.visible(), request=self.request)
        today = calendars.local_date(clock.now())
        return {"billing": selectors.billing(filters.qs, today), "today": today}
