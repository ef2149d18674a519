"""Today's figures, for a program."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ScopedViewSet
from reports.selectors.today import cash, cover
from reports.serializers import TodaySerializer


class Today(ScopedViewSet):
    serializer_class = TodaySerializer
    filter_backends = ()

    @extend_schema(responses=TodaySerializer)
    @action(detail=False)
    def totals(self, request: Request) -> Response:
        """Margin and collateral over the caller's accounts, their change since the last close, and net cash."""
        now = clock.now()
        found = cover.for_reader(self.user, now)
        totals = {
            "currency": found.currency,
            "rates": found.rates,
            "total": found.total,
            "since": found.days[-1] if found.days else None,
            "change": found.change,
            "short_accounts": [each.account.code for each in found.short],
            "cash": cash.for_reader(self.user, now),
        }
        return Response(TodaySerializer(totals).data)
