"""The Reports page: one day's reports, by subject."""

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.http import urlencode

from portal import clock, words
from portal.web.actions import actor
from reports.forms import DayForm
from reports.selectors import days, schedule, subjects
from reports.selectors.days import Awaited, EndOfDay, ReportDay
from reports.views.centre import ReportList

# An address with any of these asks for the list of all runs.
LIST_KEYS = ("report", "show", "sort", "export", "page")


def page(request: HttpRequest) -> HttpResponseBase:
    if any(key in request.GET for key in LIST_KEYS):
        return ReportList.as_view()(request)
    user = actor(request)
    now = clock.now()
    codes = list(days.members_offered(user).values_list("code", flat=True)) if user.is_house_staff else []
    form = DayForm(request.GET, codes)
    form.is_valid()
    chosen = form.cleaned_data
    day = days.for_reader(user, now, chosen.get("date"), chosen.get("member", ""))
    # The form shows the day and the member that the page is of.
    member_code = day.member.code if day.member and user.is_house_staff else ""
    form.data = {"date": day.day, "member": member_code, "search": chosen.get("search", "")}
    before, after = days.neighbours(day, user)
    is_whole_house = user.is_house_staff and day.member is None
    context = {
        "form": form,
        "day": day,
        "query": urlencode({"date": day.day.isoformat()} | ({"member": member_code} if member_code else {})),
        "headline": _headline(day),
        "tone": _tone(day),
        "next_titles": _titles(day.next_due),
        "late_titles": _titles(day.late),
        "before": before,
        "after": after,
        "members": day.by_member() if is_whole_house else [],
        "late": schedule.late_reports(now) if is_whole_house else [],
        "subjects": subjects.by_subject(day, user, chosen.get("search", "")),
    }
    return render(request, "reports/day.html", context)


def _headline(day: ReportDay) -> str:
    when = words.day(day.day)
    out = words.count(day.files, "file")
    match day.end_of_day:
        case EndOfDay.COMPLETE:
            return f"The end-of-day set for {when} is complete."
        case EndOfDay.INCOMPLETE:
            missing = sum(each.is_end_of_day for each in day.late)
            return f"The end-of-day set for {when} lacks {words.count(missing, 'file')}."
        case EndOfDay.TO_COME:
            return f"{when} has {out} so far. Its end-of-day set is due at {day.end_of_day_at:%H:%M %Z}."
    return f"{when} has {out}, and no end-of-day set." if day.files else f"{when} has no reports."


def _tone(day: ReportDay) -> str:
    if day.end_of_day == EndOfDay.INCOMPLETE:
        return "bad"
    if day.late:
        return "waiting"
    return "good" if day.end_of_day == EndOfDay.COMPLETE else ""


def _titles(runs: list[Awaited]) -> str:
    return words.listed(dict.fromkeys(each.report.title for each in runs), "and", most=4)
