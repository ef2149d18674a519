"""The end-of-day prices, and the working of each."""

from typing import Any

import pygal
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from clearing.prices.forms import FixingFilter
from clearing.prices.models import Fixing, Round
from clearing.prices.rules.fixing import Quote
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors import fixings as fixing_selectors
from clearing.prices.tables import FixingTable
from portal import access
from portal.models import User
from portal.web import charts
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


class FixingList(ListPage):
    title = "End-of-day prices"
    about = "Clean prices, in points. The next morning's variation margin uses them."
    empty = "No price has been fixed yet. The first comes at 16:36 London time, on a day with open CDS positions."
    table_class = FixingTable
    filterset_class = FixingFilter
    export = ("day", "product", "price", "source", "composite", "width__points")

    def rows(self) -> QuerySet[Fixing]:
        return Fixing.objects.select_related("terms", "width").order_by(
            "-day", "terms__underlying", "terms__maturity_date"
        )


def fixing_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    fixing = access.find(Fixing.objects.all(), user, pk=pk)
    seen = fixing_selectors.quotes_for_reader(fixing, user)
    context = {
        "record": fixing,
        "round": Round.objects.get(day=fixing.day),
        "chart": seen and charts.inline(quotes_chart(fixing, seen, user), "Each quote, from bid to ask, and the price"),
        "ranks": fixing_selectors.ranks_for_reader(fixing, user) if seen else (),
        "may_download_case": user.is_house_staff and fixing.width is not None,
        "crosses": access.visible(cross_selectors.with_details().filter(fixing=fixing), user),
    }
    return render(request, "prices/fixing.html", context)


def quotes_chart(fixing: Fixing, seen: list[Quote], reader: User) -> Any:
    """Return a chart with a line from each bid to its ask, across the price."""
    options = {"include_x_axis": False, "show_y_labels": False, "show_y_guides": False, "allow_interruptions": True}
    drawn = pygal.XY(**charts.OPTIONS | options | {"range": (0, len(seen) + 1), "dots_size": 4})
    groups: dict[str, list[Any]] = {"Your quote": [], "Quotes" if reader.is_house_staff else "Others": []}
    for at, each in enumerate(seen, start=1):
        if reader.is_house_staff:
            title = "Quotes"
        elif each.participant:
            title = "Your quote"
        else:
            title = "Others"
        groups[title] += [(float(each.bid), at), (float(each.ask), at), (None, None)]
    for title, points in groups.items():
        if points:
            drawn.add(title, points[:-1])
    price = float(fixing.price or 0)
    drawn.add(f"Price, {fixing.price}", [(price, 0), (price, len(seen) + 1)], show_dots=False)
    return drawn


def download_case(request: HttpRequest, pk: int) -> HttpResponse:
    fixing = access.find(Fixing.objects.all(), request.user, pk=pk)
    with refusal_as_message(request):
        headers = {"Content-Disposition": f'attachment; filename="price-fixing-{pk}.json"'}
        return JsonResponse(
            fixing_selectors.as_calc_case(fixing, actor(request)), json_dumps_params={"indent": 1}, headers=headers
        )
    return redirect(fixing)
