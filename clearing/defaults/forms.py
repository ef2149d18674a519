import django_filters

from clearing.defaults.models import Portfolio
from portal.filters import SERVICES, ByAccount, DateInput


class ByService(django_filters.FilterSet):
    service = django_filters.ChoiceFilter(choices=SERVICES, label="Service")


class AuctionFilter(django_filters.FilterSet):
    service = django_filters.ChoiceFilter("book__close_out__service", choices=SERVICES, label="Service")
    status = django_filters.ChoiceFilter(choices=Portfolio.Status.choices, label="Status")


class HaircutFilter(ByAccount):
    date = django_filters.DateFilter("day__date", label="Day", widget=DateInput)


class AttributionFilter(ByAccount):
    date = django_filters.DateFilter("result__day", label="Day", widget=DateInput)
