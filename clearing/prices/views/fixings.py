"""The end-of-day prices, and the working of each."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render

from clearing.prices.forms import FixingFilter
from clearing.prices.models import Fixing, Round
from clearing.prices.selectors import crosses as cross_selectors
from clearing.prices.selectors import fixings as fixing_selectors
from clearing.prices.tables import FixingTable
from clearing.prices.views.charts import history_chart, quotes_chart
from portal import access, audit
from portal.web import charts
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import ListPage


class FixingList(ListPage):
    title = "End-of-day prices"
    about = "Clean prices, in points. The next morning's variation margin uses them."
    empty = "No price has been fixed yet. The first comes at 16:36 London time, on a day with open CDS positions."
    template_name = "prices/fixings.html"
    table_class = FixingTable
    filterset_class = FixingFilter
    export = ("day", "product", "price", "source", "composite", "width__points")

    def rows(self) -> QuerySet[Fixing]:
        return Fixing.objects.select_related("terms", "width").order_by(
            "-day", "terms__underlying", "terms__maturity_date"
        )

    def extra_context(self) -> dict[str, Any]:
        return {"latest": fixing_selectors.latest_day(self.user)}


def fixing_page(request: HttpRequest, pk: int) -> HttpResponse:
    user = actor(request)
    fixing = access.find(Fixing.objects.select_related("terms", "width"), user, pk=pk)
    days_round = Round.objects.get(day=fixing.day)
    earlier = fixing_selectors.earlier_prices(fixing)
    context: dict[str, Any] = {
        "record": fixing,
        "round": days_round,
        "may_download_case": user.is_house_staff and fixing.width is not None,
        "crosses": access.visible(cross_selectors.with_details().filter(fixing=fixing), user),
        "history": audit.history(days_round, user),
    }
    if fixing.price is not None:
        context["history_chart"] = history_chart([*earlier, (fixing.day, fixing.price)])
        if earlier:
            previous_day, previous_price = earlier[-1]
            context["previous_day"] = previous_day
            context["move"] = fixing.price - previous_price
        if seen := fixing_selectors.quotes_for_reader(fixing, user):
            chart = quotes_chart(fixing, seen, user)
            context["chart"] = charts.inline(chart, "Each quote, from bid to ask, and the price")
            context["ranks"] = fixing_selectors.ranks_for_reader(fixing, user)
    return render(request, "prices/fixing.html", context)


def download_case(request: HttpRequest, pk: int) -> HttpResponse:
    fixing = access.find(Fixing.objects.all(), request.user, pk=pk)
    with refusal_as_message(request):
        headers = {"Content-Disposition": f'attachment; filename="price-fixing-{pk}.json"'}
        return JsonResponse(
            fixing_selectors.as_calc_case(fixing, actor(request)), json_dumps_params={"indent": 1}, headers=headers
        )
    return redirect(fixing)
