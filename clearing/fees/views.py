import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import path

from clearing.fees.models import Charge
from portal.filters import ByAccount
from portal.web.lists import ListPage, Moment, Money, Number, Table


class ChargeTable(Table):
    at = Moment("Charged")
    account = tables.Column(order_by="account__code")
    cause = tables.Column("For", linkify=lambda record: record.link)
    terminated = Number("Contracts blended")
    plan = tables.Column()
    registration_fee = Money("Registration")
    mean_activity = Number("Monthly activity")
    processing_fee = Money("Processing")
    total = Money()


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


urlpatterns = [path("", ChargeList.as_view(), name="fees")]
