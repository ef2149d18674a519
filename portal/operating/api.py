from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.api.base import Door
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


class OperationsSerializer(serializers.Serializer[Any]):
    steps = DayStepSerializer(many=True)
    failed_jobs = JobSerializer(many=True)
    waiting = serializers.IntegerField()
    seconds_behind = serializers.IntegerField()
    hosts = HostSerializer(many=True)


class Operations(Door):
    serializer_class = OperationsSerializer
    pagination_class = None
    filter_backends = ()

    @action(["get"], detail=False)
    def status(self, request: Request) -> Response:
        return self.answer(status.of(self.user))


class Metrics(Door):
    @extend_schema(exclude=True)
    def scrape(self, request: Request) -> HttpResponse:
        """All are read from the database, so any web process answers for the whole house."""
        found, registry = status.of(self.user), CollectorRegistry()
        for name, about, value in (
            ("jobs_waiting", "Jobs that are queued or running.", found.waiting),
            ("jobs_failed", "Jobs that have failed, and not been run again.", found.failed),
            ("steps_late", "Steps over five minutes late.", len(found.late)),
            ("timetable_lag_seconds", "How far the timetable is behind the clock.", found.seconds_behind),
            ("workers", "Workers on hosts that have a heartbeat.", found.workers),
        ):
            Gauge(name, about, namespace="novate", registry=registry).set(value)
        return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


routes = {"operations": Operations}
