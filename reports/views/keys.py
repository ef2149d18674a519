from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from portal import access, audit, clock, workflows
from portal.web import steps
from portal.web.actions import actor, refusal_on
from portal.web.serializer_forms import form_of
from reports import serializers
from reports.models import SshKey
from reports.selectors.ssh_keys import SFTP_USERS, STEPS, fingerprint, host_key
from reports.services import ssh_keys


def page(request: HttpRequest) -> HttpResponse:
    user = actor(request)
    form = form_of(serializers.KeyBody)(request.POST or None, initial={})
    access.require(user, SFTP_USERS, "use SFTP")
    if form.is_valid():
        with refusal_on(form):
            ssh_keys.add_key(**form.cleaned_data, actor=user, now=clock.now())
            messages.success(request, "The key is registered. You can sign in to SFTP with it now.")
            return redirect("ssh-keys")
    own = access.visible(SshKey.objects.order_by("pk"), user)
    context = {
        "form": form,
        "keys": [(key, workflows.actions(STEPS, ["remove"], "ssh-key-step", key.pk)) for key in own],
        "host_key": fingerprint(host_key().public_key()),
        "history": audit.history(user, user).filter(action__in=("key.added", "key.removed")),
    }
    return render(request, "reports/keys.html", context)


def key_page(request: HttpRequest, pk: int) -> HttpResponse:
    """Lead to the list of keys, which shows all that there is to know of one."""
    access.find(SshKey.objects.all(), request.user, pk=pk)
    return redirect("ssh-keys")


take_step = steps.view({"remove": ssh_keys.remove_key})
