from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.http import require_POST

from portal import clock, words
from portal.saved_views import services
from portal.web.actions import actor, back, refusal_as_message


@require_POST
def save(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        view = services.save(
            list_name=request.POST.get("list", ""),
            name=request.POST.get("name", ""),
            query=request.POST.get("query", ""),
            actor=actor(request),
            now=clock.now(),
        )
        messages.success(request, f"The view {words.quoted(view.name)} is saved.")
        return redirect(view.address)
    return back(request, "home")


@require_POST
def delete(request: HttpRequest, pk: int) -> HttpResponse:
    view = services.delete(pk, actor=actor(request), now=clock.now())
    messages.success(request, f"The view {words.quoted(view.name)} is deleted.")
    return back(request, view.list)


urlpatterns = [
    path("", save, name="saved-view-save"),
    path("<int:pk>/delete/", delete, name="saved-view-delete"),
]
