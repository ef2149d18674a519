import django_filters

from clearing.margin.models import Figure
from portal.filters import AccountFilter, ByAccount, Code, DateInput


class StandingFilter(AccountFilter):
    account = Code("code", label="Account")


class FigureFilter(ByAccount):
    cause = django_filters.ChoiceFilter(choices=Figure.Cause.choices, label="Occasion")
    date = django_filters.DateFilter("at__date", label="Date", widget=DateInput)


class SettlementFilter(ByAccount):
    currency = Code(label="Currency")
    date = django_filters.DateFilter("day", label="Date", widget=DateInput)
