import django_filters
from django import forms

from portal import calendars
from portal.filters import Code


class CalendarForm(forms.Form):
    centre = forms.ChoiceField(choices=[(code, code) for code in calendars.CENTRES])
    year = forms.IntegerField(min_value=calendars.EARLIEST.year, max_value=calendars.LATEST.year)


class ByMember(django_filters.FilterSet):
    member = Code("member__code", label="Member")


class ByTitle(django_filters.FilterSet):
    title = django_filters.CharFilter(lookup_expr="icontains", label="Title")
