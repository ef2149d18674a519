import django_tables2 as tables
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import path

from clearing.prices import cases, crosses, rules, sight
from clearing.prices.filters import FixingFilter
from clearing.prices.models import Fixing, Round
from portal import access
from portal.web import charts
from portal.web.actions import actor, refusal_as_message
from portal.web.lists import RIGHT, Day, ListPage, Number, StatusColumn, Table


class FixingTable(Table):
    day = Day()
    product = tables.Column(linkify=True, order_by=("terms__underlying", "terms__maturity_date"))
    price = tables.Column(attrs=RIGHT, default="Awaited")
    source = StatusColumn()
    composite = tables.Column(attrs=RIGHT)
    width = Number("Width", "width__points")
    width_source = tables.Column("Width is", "width__source")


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
    seen = sight.quotes(fixing, user)
    context = {
        "record": fixing,
        "round": Round.objects.get(day=fixing.day),
        "chart": seen and charts.inline(sight.chart(fixing, seen, user), "Each quote, from bid to ask, and the price"),
        "ranks": rules.fix(fixing.quotes, fixing.width.points).ranks if seen and fixing.width else (),
        "crosses": access.visible(crosses.every().filter(fixing=fixing), user),
    }
    return render(request, "clearing/fixing.html", context)


def case(request: HttpRequest, pk: int) -> HttpResponse:
    fixing = access.find(Fixing.objects.all(), request.user, pk=pk)
    with refusal_as_message(request):
        headers = {"Content-Disposition": f'attachment; filename="price-fixing-{pk}.json"'}
        return JsonResponse(cases.of(fixing, actor(request)), json_dumps_params={"indent": 1}, headers=headers)
    return redirect(fixing)


urlpatterns = [
    path("fixings/", FixingList.as_view(), name="fixings"),
    path("fixings/<int:pk>/", fixing_page, name="fixing"),
    path("fixings/<int:pk>/case/", case, name="fixing-case"),
]
