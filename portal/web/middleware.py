from collections.abc import Callable

from django.http import HttpRequest, HttpResponse, JsonResponse


class RefuseNulMiddleware:
    """PostgreSQL's text cannot hold NUL, so no address that has one can name anything."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if "%00" in request.get_full_path():
            return JsonResponse({"code": "invalid", "message": "The address holds a NUL character."}, status=400)
        return self.get_response(request)
