import django_filters

from clearing.prices.models import Cross, Fixing, LogLine, Miss
from portal.filters import Code, DateInput


class ByDay(django_filters.FilterSet):
    day = django_filters.DateFilter(label="Day", widget=DateInput)


class FixingFilter(ByDay):
    reference = django_filters.CharFilter("terms__underlying", "icontains", label="Reference")
    source = django_filters.ChoiceFilter(choices=Fixing.Source.choices, label="Source")


class LogFilter(django_filters.FilterSet):
    member = Code("member__code", label="Member")
    day = django_filters.DateFilter("at__date", label="Day", widget=DateInput)
    level = django_filters.ChoiceFilter(choices=LogLine.Level.choices, label="Outcome")


class CrossFilter(django_filters.FilterSet):
    day = django_filters.DateFilter("fixing__day", label="Firm Day", widget=DateInput)
    status = django_filters.ChoiceFilter(choices=Cross.Status.choices, label="Status")


class MissFilter(ByDay):
    member = Code("member__code", label="Member")
    kind = django_filters.ChoiceFilter(choices=Miss.Kind.choices, label="Missed")


class FirmDayFilter(django_filters.FilterSet):
    since = django_filters.DateFilter("date", "gte", label="From", widget=DateInput)
