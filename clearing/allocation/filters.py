import django_filters

from portal.filters import DateInput


class AllocationFilter(django_filters.FilterSet):
    trade_id = django_filters.CharFilter("contract__reference", label="Trade id")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)
