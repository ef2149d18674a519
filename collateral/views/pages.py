"""What collateral's lists share: the sentence that each leads with, and the rows that it speaks of."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from portal import calendars, clock
from portal.web.lists import ListPage


@dataclass(frozen=True)
class Answer:
    """The sentence that a page leads with, and what stands below it."""

    headline: str
    detail: str = ""
    tone: str = ""


class AnsweringList(ListPage):
    """A list that leads with its answer."""

    template_name = "collateral/list.html"

    @cached_property
    def today(self) -> date:
        return calendars.local_date(clock.now())

    def filtered(self) -> QuerySet[Any]:
        """Return all the rows that the reader's filters leave, on whichever page they are."""
        filters = self.filterset_class(self.request.GET, self.visible(), request=self.request)
        rows: QuerySet[Any] = filters.qs if filters.is_valid() else filters.queryset.none()
        return rows

    def answer(self) -> Answer | None:
        return None

    def extra_context(self) -> dict[str, Any]:
        return {"lead": self.answer()}
