"""The one pattern for a list: scoped, filtered, sorted, paged and exported, with its state in the URL."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.safestring import mark_safe
from django.utils.text import slugify
from django.views import View
from django_tables2.utils import Accessor

from portal import access, exports, money, words
from portal.models import User
from portal.roles import EVERYONE, Role
from portal.saved_views.services import view_query
from portal.web import components, downloads, list_controls, paging, tags
from portal.web.actions import actor
from portal.web.totals import Summed, Sums, in_database, of_records

RIGHT = {"th": {"class": "figure"}, "td": {"class": "figure"}}
WRAPS = {"td": {"class": "wraps"}}
MOST_WORKED_OUT = 500  # The most rows that are totalled where the database cannot sum them.


class Table(tables.Table):
    def __init__(self, rows: QuerySet[Any], view: "ListPage") -> None:
        super().__init__(rows, default="", exclude=view.hidden_columns())
        self.view: Any = view
        self.request = view.request


class Money(tables.Column):
    def __init__(self, *args: Any, currency: str = "currency", **kwargs: Any) -> None:
        super().__init__(*args, attrs=RIGHT, **kwargs)
        self.currency = Accessor(currency)

    def render(self, value: Decimal, record: Any) -> str:
        return tags.amount(value, self.currency.resolve(record))

    def total(self, value: Decimal, currency: str) -> str:
        return tags.amount(value, currency)


class PayOrReceive(Money):
    """An amount with its direction in words. A positive one is in the member's favour."""

    def render(self, value: Decimal, record: Any) -> str:
        return self.total(value, self.currency.resolve(record))

    def total(self, value: Decimal, currency: str) -> str:
        return components.pay_or_receive(value, currency)


class Number(tables.Column):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs=RIGHT, **kwargs)

    def render(self, value: int | Decimal) -> str:
        return money.plain(value) if isinstance(value, Decimal) else f"{value:,}"

    def total(self, value: int | Decimal, currency: str) -> str:
        return Number.render(self, value)


class Day(tables.Column):
    def render(self, value: date) -> str:
        return value.isoformat()


class Moment(tables.Column):
    def render(self, value: datetime) -> str:
        return tags.moment(value)


class Tick(tables.Column):
    """A box to tick a row by. It belongs to the page's form `ticked`."""

    may_be_hidden = False

    def __init__(self, *, accessor: str, is_offered: Callable[[Any], bool]) -> None:
        tick_all = mark_safe(
            '<input type="checkbox" class="form-check-input" data-tick-all aria-label="Tick every row">'
        )
        attrs = {"cell": {"class": "tick"}}
        super().__init__(tick_all, accessor=accessor, orderable=False, attrs=attrs)
        self.is_offered = is_offered

    def render(self, value: object, record: Any) -> str:
        box = (
            '<input type="checkbox" class="form-check-input" form="ticked" name="ticked" '
            'value="{}" aria-label="Tick {}">'
        )
        return format_html(box, value, record) if self.is_offered(record) else ""


class Snippet(tables.Column):
    """A cell from a template. It is rendered without the page's context, which would cost queries on every row."""

    def __init__(self, template_name: str, verbose_name: str = "") -> None:
        super().__init__(verbose_name, empty_values=(), orderable=False)
        self.template_name = template_name

    def render(self, record: Any, table: Table) -> str:
        context = {"record": record, "request": table.request, "csrf_token": get_token(table.request)}
        return render_to_string(self.template_name, context)


class StatusColumn(tables.Column):
    badge = staticmethod(tags.badge)

    def render(self, value: str) -> str:
        return tags.badge(value)


class ListPage(View, ABC):
    title: str
    about = ""
    empty: str
    roles: Sequence[Role] = EVERYONE
    template_name = "portal/list.html"
    table_class: type[Table]
    filterset_class: Any
    # Filters that apply until the user says otherwise.
    defaults: Mapping[str, str] = {}
    # Paths from a row to its exported values, each naming its column by its first step.
    export: Sequence[str]
    # The `Money` and `Number` columns to sum over every filtered row.
    totals: Sequence[str] = ()
    # How the database gives a figure or a currency that is no field, by its path: `{"notional": Abs("position")}`.
    total_expressions: Mapping[str, Any] = {}
    # Columns that are off until chosen. A list that has any offers a choice of all its columns.
    optional_columns: Sequence[str] = ()
    # Whether a user may save the filters, order and columns under a name. The route must take no arguments.
    has_saved_views = False

    _shown_rows: Sequence[Any]

    @property
    def user(self) -> User:
        return actor(self.request)

    @abstractmethod
    def rows(self) -> QuerySet[Any]:
        """Every member's rows, in their default order. `get` scopes them."""

    def visible(self) -> QuerySet[Any]:
        return access.visible(self.rows(), self.user)

    def newest(self, rows: QuerySet[Any], most: int) -> QuerySet[Any]:
        """The first of rows that have the newest first."""
        return rows[:most]

    def shown(self, rows: Sequence[Any]) -> Sequence[Any]:
        """What the table shows for one page of rows, where that takes more than a query can give."""
        return rows

    def sums(self, rows: QuerySet[Any], columns: list[Summed], pager: paging.Page) -> Sums | None:
        """Return the sums over all the filtered rows, or None if there are too many rows to afford them."""
        if pager.count > paging.MOST_COUNTED:
            return None
        # A row that `shown` makes may have a figure of its own under a field's name.
        is_stored = type(self._shown_rows[0]) is type(pager.rows[0]) or bool(self.total_expressions)
        if is_stored and (sums := in_database(rows, columns, self.total_expressions)) is not None:
            return sums
        if pager.count > MOST_WORKED_OUT:
            return None
        return of_records(self._shown_rows if pager.pages == 1 else self.shown(list(rows)), columns)

    def buttons(self) -> list[tuple[str, str]]:
        return []

    def hidden_columns(self) -> list[str]:
        return [] if self.user.is_house_staff else ["member"]

    def extra_context(self) -> dict[str, Any]:
        return {}

    def export_columns(self) -> Sequence[str]:
        return [path.partition("__")[0] for path in self.export]

    def export_row(self, row: Any) -> Mapping[str, Any]:
        return {path.partition("__")[0]: Accessor(path).resolve(row, quiet=True) for path in self.export}

    def export_rows(self, rows: Iterator[Any]) -> Iterator[Mapping[str, Any]]:
        return map(self.export_row, rows)

    def get(self, request: HttpRequest, **path: Any) -> HttpResponseBase:
        access.require(self.user, self.roles, f"see {words.lowered(self.title)}")
        asked = request.GET.copy()
        for name, value in self.defaults.items():
            asked.setdefault(name, value)
        filters = self.filterset_class(asked, self.visible(), request=request)
        list_controls.adapt_to_page(filters)
        rows = filters.qs if filters.is_valid() else filters.queryset.none()
        table = self.table_class(rows, self)
        table.order_by = request.GET.getlist("sort")
        # Equal keys must keep one order, or a row could show on two pages and another on none.
        table.data.data = rows = table.data.data.order_by(*table.data.data.query.order_by, "-pk")
        file_format = request.GET.get("export")
        if file_format == "xlsx" and rows.count() > exports.XLSX_ROWS:
            messages.error(request, f"A sheet holds {exports.XLSX_ROWS:,} rows. Filter the list, or export it as CSV.")
        elif file_format and filters.is_valid():
            exported = self.export_rows(rows.iterator(chunk_size=2000))
            return downloads.table(slugify(self.title), file_format, self.export_columns(), exported)
        pager = paging.page(rows, request.GET, self.newest)
        table.rows.data = self._shown_rows = self.shown(pager.rows)
        choices = list_controls.column_choices(table, self.optional_columns, asked) if self.optional_columns else []
        for choice in choices:
            if not choice.is_chosen:
                table.columns.hide(choice.name)
        context = {"page": self, "table": table, "pager": pager, "column_choices": choices}
        context |= self._filter_context(filters) | self._totals_context(rows, table, pager) | self._views_context()
        return render(request, self.template_name, context | self.extra_context())

    def _filter_context(self, filters: Any) -> dict[str, Any]:
        if not self.user.is_house_staff:
            filters.form.fields.pop("member", None)
        in_use = [name for name in filters.filters if filters.data.get(name, "") != self.defaults.get(name, "")]
        boxes = list_controls.filter_boxes(filters.form, in_use)
        return {
            "filters": filters,
            "is_filtered": bool(in_use),
            "filter_boxes": boxes,
            "filter_folds": {box.folds for box in boxes if box.folds},
            "carried_query": list_controls.carried(self.request.GET, filters.form),
        }

    def _totals_context(self, rows: QuerySet[Any], table: Table, pager: paging.Page) -> dict[str, Any]:
        summed = [
            Summed(bound.name, bound.accessor, getattr(bound.column, "currency", ""))
            for bound in table.columns
            if bound.name in self.totals
        ]
        if not summed or not self._shown_rows:
            return {}
        sums = self.sums(rows, summed, pager)
        if sums is None:
            return {"are_totals_declined": True}
        cells = []
        for bound in table.columns:
            by_currency = sorted(sums.get(bound.name, {}).items())
            cells.append((bound, [bound.column.total(figure, currency) for currency, figure in by_currency]))
        return {"total_cells": cells} if sums else {}

    def _views_context(self) -> dict[str, Any]:
        if not self.has_saved_views or not self.request.resolver_match:
            return {}
        views = self.user.saved_views.filter(list=self.request.resolver_match.view_name).order_by("name")
        query = view_query(self.request.GET.urlencode())
        current = next((view for view in views if view.query == query), None)
        return {"saved_views": views, "current_view": current, "view_query": query}
