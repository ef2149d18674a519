from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from portal import clock, mailing, words
from portal.web.actions import actor, refusal_as_message


@require_POST
def send_mail_again(request: HttpRequest) -> HttpResponse:
    with refusal_as_message(request):
        number = mailing.send_again(actor=actor(request), now=clock.now())
        messages.success(request, f"{words.count(number, 'e-mail')} will be tried again now.")
    return redirect("operations")
