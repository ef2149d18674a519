from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from clearing.continuity.forms import CalendarForm
from clearing.continuity.selectors import centre_holidays
from portal import calendars
from portal.models import HolidayChange, House
from portal.roles import Role
from portal.web.actions import actor

LATEST_CHANGES = 10


def holidays_page(request: HttpRequest) -> HttpResponse:
    form = CalendarForm({"centre": calendars.TARGET, "year": House.today().year} | request.GET.dict())
    context = {
        "form": form,
        "days": centre_holidays.in_year(**form.cleaned_data) if form.is_valid() else [],
        "changes": HolidayChange.objects.order_by("-pk")[:LATEST_CHANGES],
        "may_change": actor(request).role == Role.ADMIN,
    }
    return render(request, "continuity/holidays.html", context)
