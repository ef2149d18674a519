import django_filters
from django.db.models import Q, QuerySet

from collateral.models import Asset, Call, Instruction, Line
from portal.filters import ByAccount, Code, DateInput


class BalanceFilter(ByAccount):
    asset = Code("asset", label="Asset")


class InstructionFilter(BalanceFilter):
    type = django_filters.ChoiceFilter(choices=Instruction.Type.choices, label="Type")
    status = django_filters.ChoiceFilter(choices=Instruction.Status.choices, label="Status")
    value_date = django_filters.DateFilter(label="Value date", widget=DateInput)


class QueueFilter(BalanceFilter):
    type = django_filters.ChoiceFilter(choices=Instruction.Type.choices, label="Type")


class CallFilter(BalanceFilter):
    purpose = django_filters.ChoiceFilter(choices=Call.Purpose.choices, label="For")
    status = django_filters.ChoiceFilter(choices=Call.Status.choices, label="Status")
    date = django_filters.DateFilter("day", label="Date", widget=DateInput)


class LineFilter(BalanceFilter):
    book = django_filters.ChoiceFilter(choices=Line.Book.choices, label="Book")
    since = django_filters.DateFilter("entry__value_date", "gte", label="Value from", widget=DateInput)
    until = django_filters.DateFilter("entry__value_date", "lte", label="Value to", widget=DateInput)


class AccrualFilter(BalanceFilter):
    since = django_filters.DateFilter("day", "gte", label="From", widget=DateInput)
    until = django_filters.DateFilter("day", "lte", label="To", widget=DateInput)


class AssetFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(method="find", label="ISIN, name or issuer")
    currency = Code(label="Currency")
    matures_by = django_filters.DateFilter("maturity_date", "lte", label="Matures by", widget=DateInput)

    def find(self, rows: QuerySet[Asset], name: str, text: str) -> QuerySet[Asset]:
        paths = ("code", "name", "issuer__name", "issuer__group__name")
        return rows.filter(Q(*((f"{path}__icontains", text) for path in paths), _connector=Q.OR))


class DetailsFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
    asset = Code("asset", label="Currency")
    status = django_filters.ChoiceFilter(choices=Instruction.Status.choices, label="Status")


class BreakFilter(django_filters.FilterSet):
    currency = Code(label="Currency")
    is_open = django_filters.TypedChoiceFilter(
        choices=[("", "All"), ("true", "Open"), ("false", "Replaced")],
        coerce=lambda text: text == "true",
        label="Status",
    )
