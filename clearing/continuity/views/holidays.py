from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import path

from clearing.continuity import holidays
from portal import calendars
from portal.models import HolidayChange, House
from portal.roles import Role
from portal.web.actions import actor

LATEST_CHANGES = 10


class CalendarForm(forms.Form):
    centre = forms.ChoiceField(choices=[(code, code) for code in calendars.CENTRES])
    year = forms.IntegerField(min_value=calendars.EARLIEST.year, max_value=calendars.LATEST.year)


def holidays_page(request: HttpRequest) -> HttpResponse:
    form = CalendarForm({"centre": calendars.TARGET, "year": House.today().year} | request.GET.dict())
    context = {
        "form": form,
        "days": holidays.of_year(**form.cleaned_data) if form.is_valid() else [],
        "changes": HolidayChange.objects.order_by("-pk")[:LATEST_CHANGES],
        "may_change": actor(request).role == Role.ADMIN,
    }
    return render(request, "clearing/holidays.html", context)


urlpatterns = [path("holidays/", holidays_page, name="holidays")]
