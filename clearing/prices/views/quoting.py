"""Today's requirement, the form for it, and the validation log."""

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from clearing.prices.files import exports
from clearing.prices.forms import LogFilter, QuoteForm
from clearing.prices.models import LogLine, Round
from clearing.prices.selectors import fixings, requirements
from clearing.prices.selectors.steps import DEALER_QUOTE_SENDERS, may_quote
from clearing.prices.services import quotes as quote_services
from clearing.prices.tables import LogTable
from portal import access, audit, clock
from portal.roles import MEMBERS, STAFF
from portal.web import downloads
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


def today_page(request: HttpRequest) -> HttpResponseBase:
    user = actor(request)
    now = clock.now()
    access.require(user, (*MEMBERS, *STAFF), "see daily prices")
    day = requirements.today(now)
    rows = exports.requirement_rows(user, now) if user.member_id else []
    if file_format := request.GET.get("export"):
        return downloads.table(f"price-requirement-{day}", file_format, exports.FILE_COLUMNS, rows)
    for row in rows:
        row["form"] = QuoteForm(row["requirement"], request.POST or None)
    if request.method == "POST" and all(row["form"].is_valid() for row in rows):
        with refusal_as_message(request):
            filled = [row["form"] for row in rows if row["form"].row.figures]
            lines = quote_services.submit([form.row for form in filled], actor=user, now=now)
            answered = zip(filled, lines, strict=True)
            refused = [(form, line) for form, line in answered if line.level == LogLine.Level.ERROR]
            if not refused:
                messages.success(request, quote_services.summarise(lines))
                return redirect("prices")
            messages.error(request, quote_services.summarise(lines))
            # Show the quotes that were taken as given, and leave the refused ones as they were typed.
            typed = {form.required.pk: form for form, _ in refused}
            for form, line in refused:
                form.add_error(None, line.message)
            rows = exports.requirement_rows(user, now)
            for row in rows:
                row["form"] = typed.get(row["requirement"].pk) or QuoteForm(row["requirement"], None)
    days_round = Round.objects.filter(day=day).first()
    progress = list(requirements.progress_by_member(day)) if user.is_house_staff else []
    context = {
        "round": days_round,
        "stages": requirements.stages(days_round, now) if days_round else [],
        "rows": rows,
        "unquoted": sum(not row["requirement"].quoted_at for row in rows),
        "members_behind": [each["member__code"] for each in progress if each["quoted"] < each["required"]],
        "latest": fixings.latest_day(user),
        "history": audit.history(days_round, user) if days_round else [],
        "may_quote": bool(rows) and may_quote(days_round, user, now),
        "may_send_dealer_quotes": user.role in DEALER_QUOTE_SENDERS,
        "progress": progress,
        "log": requirements.latest_faults(day, user),
        "unread_files": requirements.latest_unread_files(day, user),
    }
    return render(request, "prices/today.html", context)


class LogList(ListPage):
    title = "Validation log"
    about = "Every quote, as it was given, and what became of it."
    empty = "No quote has been given yet. Members quote under Daily prices, from 16:00 London time."
    table_class = LogTable
    filterset_class = LogFilter
    export = ("at", "member", "product", "level", "message")

    def rows(self) -> QuerySet[LogLine]:
        return LogLine.objects.select_related("member").order_by("-id")
