from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock, mailing
from portal.api.base import ScopedViewSet
from portal.api.routes import JobSerializer
from portal.operating import status


class DayStepSerializer(serializers.Serializer[Any]):
    title = serializers.CharField()
    due = serializers.DateTimeField()
    state = serializers.CharField(help_text="`done`, `failed`, `late`, `running` or `later`.")


class HostSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    workers = serializers.IntegerField()
    at = serializers.DateTimeField()
    is_alive = serializers.BooleanField()


class MailStatusSerializer(serializers.Serializer[Any]):
    waiting = serializers.IntegerField()
    delayed = serializers.IntegerField(help_text="Those of the waiting that have failed at least once.")
    given_up = serializers.IntegerField()
    last_error = serializers.CharField(allow_blank=True)


class OperationsSerializer(serializers.Serializer[Any]):
    steps = DayStepSerializer(many=True)
    failed_jobs = JobSerializer(many=True)
    waiting = serializers.IntegerField()
    seconds_behind = serializers.IntegerField()
    hosts = HostSerializer(many=True)
    mail = MailStatusSerializer()


class Operations(ScopedViewSet):
    serializer_class = OperationsSerializer
    pagination_class = None
    filter_backends = ()

    @action(["get"], detail=False)
    def status(self, request: Request) -> Response:
        return self.answer(status.for_reader(self.user))

    @extend_schema(request=None)
    @action(["post"], detail=False, url_path="send-mail-again")
    def send_mail_again(self, request: Request) -> Response:
        """For operations: start afresh with all the mail that is delayed or was given up on."""
        mailing.send_again(actor=self.user, now=clock.now())
        return self.answer(status.for_reader(self.user))


class Metrics(ScopedViewSet):
    @extend_schema(exclude=True)
    def scrape(self, request: Request) -> HttpResponse:
        """All are read from the database, so any web process answers for the whole house."""
        found = status.for_reader(self.user)
        registry = CollectorRegistry()
        for name, about, value in (
            ("jobs_waiting", "Jobs that are queued or running.", found.waiting),
            ("jobs_failed", "Jobs that have failed, and not been run again.", found.failed),
            ("mail_waiting", "E-mails that are not yet sent.", found.mail.waiting),
            ("mail_delayed", "E-mails that have failed, and will be tried again.", found.mail.delayed),
            ("mail_given_up", "E-mails that will not be tried again.", found.mail.given_up),
            ("steps_late", "Steps over five minutes late.", len(found.late)),
            ("timetable_lag_seconds", "How far the timetable is behind the clock.", found.seconds_behind),
            ("workers", "Workers on hosts that have a heartbeat.", found.workers),
        ):
            Gauge(name, about, namespace="novate", registry=registry).set(value)
        return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


routes = {"operations": Operations}
