from typing import Any

from rest_framework.exceptions import NotFound
from rest_framework.pagination import BasePagination, CursorPagination
from rest_framework.response import Response


class Paging(CursorPagination):
    """By key rather than by offset, so a deep page costs what the first does and no row is seen twice."""

    page_size = 200
    page_size_query_param = "limit"
    max_page_size = 2000

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> list[Any] | None:
        try:
            return super().paginate_queryset(queryset, request, view)
        except ValueError as error:
            raise NotFound(self.invalid_cursor_message) from error

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str, ...]:
        return (view.ordering,)


class OnePage(BasePagination):
    """Give a list that is always short the same envelope as every other, with no further page."""

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": None, "previous": None, "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return Paging().get_paginated_response_schema(schema)
