from collections.abc import Callable
from typing import Any

from django.db.models import Model
from django.http import HttpRequest, JsonResponse

from portal import access
from portal.web.actions import actor


def download_view(model: type[Model], record_of: Callable[..., dict[str, Any]]) -> Callable[..., JsonResponse]:
    """Return a view that gives one row's calculation as a JSON file, for `novate calc`."""

    def view(request: HttpRequest, pk: int) -> JsonResponse:
        record = record_of(access.find(model._default_manager.all(), request.user, pk=pk), actor(request))
        headers = {"Content-Disposition": f'attachment; filename="{record["rule"]}-{pk}.json"'}
        return JsonResponse(record, json_dumps_params={"indent": 1}, headers=headers)

    return view
