import django_filters

from clearing.events.models import Announcement, Pair
from portal.filters import Code


class EventFilter(django_filters.FilterSet):
    reference = django_filters.CharFilter("reference__name", "icontains", label="Name")
    kind = django_filters.ChoiceFilter(choices=Announcement.Kind.choices, label="Kind")
    status = django_filters.ChoiceFilter(choices=Announcement.Status.choices, label="Status")


class ByEvent(django_filters.FilterSet):
    event = django_filters.NumberFilter("announcement", label="Event")


class PairFilter(ByEvent):
    status = django_filters.ChoiceFilter(choices=Pair.Status.choices, label="Status")


class PaymentFilter(django_filters.FilterSet):
    account = Code("contract__account__code", label="Account")


class PaymentApiFilter(PaymentFilter, ByEvent):
    pass
