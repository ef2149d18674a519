from rest_framework.request import Request
from rest_framework.response import Response

from clearing.takeup.selectors import settings
from clearing.takeup.serializers import TakeUpSerializer
from clearing.takeup.services.settings import configure
from portal import access, clock
from portal.api.base import ComputedList, validated_fields
from portal.filters import AccountFilter


class Settings(ComputedList):
    queryset = settings.client_accounts()
    serializer_class = TakeUpSerializer
    filterset_class = AccountFilter
    lookup_url_kwarg = "account"
    ordering = "code"
    work_out = staticmethod(lambda accounts, today: settings.with_settings(accounts))

    def retrieve(self, request: Request, account: str) -> Response:
        own = access.find(self.queryset, self.user, code=account.upper())
        return self.answer(settings.with_settings([own])[0])

    def update(self, request: Request, account: str) -> Response:
        """For an authoriser. It applies at once, to all the accounts of this one's client."""
        fields = validated_fields(TakeUpSerializer, request)
        configure(account=account, **fields, actor=self.user, now=clock.now())
        return self.retrieve(request, account)


routes = {"take-up/settings": Settings}
