import django_filters

from clearing.market.models import Kind
from portal.filters import DateInput


class SeriesFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Kind.choices, label="Kind")
    name = django_filters.CharFilter(lookup_expr="icontains", label="Name")


class DatesFilter(django_filters.FilterSet):
    since = django_filters.DateFilter("date", "gte", label="From", widget=DateInput)
    until = django_filters.DateFilter("date", "lte", label="To", widget=DateInput)


class ObservationFilter(DatesFilter):
    kind = django_filters.ChoiceFilter("series__kind", choices=Kind.choices)
    name = django_filters.CharFilter("series__name", "iexact")
    date = django_filters.DateFilter()
