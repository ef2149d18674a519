from collections.abc import Callable

from django.http import HttpRequest, HttpResponse, JsonResponse

from portal.models import HolidayChange


class RefuseNulMiddleware:
    """PostgreSQL's text cannot hold NUL, so no address or form that has one can be used."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if "%00" in request.get_full_path():
            return JsonResponse({"code": "invalid", "message": "The address holds a NUL character."}, status=400)
        # The API's own fields refuse one, and its bodies are not read here.
        if not request.path.startswith("/api/") and any(
            "\0" in text for _, texts in request.POST.lists() for text in texts
        ):
            return JsonResponse({"code": "invalid", "message": "The form holds a NUL character."}, status=400)
        return self.get_response(request)


class HolidaysMiddleware:
    """Start each request on the newest holidays, whichever process an admin changed them in."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # The health check must be able to answer that the database is down.
        if request.path != "/healthz":
            HolidayChange.adopt_latest()
        return self.get_response(request)
