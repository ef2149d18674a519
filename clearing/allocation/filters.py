import django_filters

from clearing.allocation.models import Allocation, Opening
from portal.filters import DateInput


class AllocationFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("contract__reference", label="Trade id")
    kind = django_filters.ChoiceFilter(choices=Allocation.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Allocation.Status.choices, label="Status")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)


class OpeningFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=Opening.Status.choices, label="Status")
