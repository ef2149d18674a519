import django_filters

from collateral.models import Call, Instruction, Line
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
