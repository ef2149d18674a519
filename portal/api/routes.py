"""The API for what `portal` itself keeps."""

from typing import Any

from django.conf import settings
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import audit, calendars, clock, jobs, notices, scheduler
from portal.api.base import ListViewSet, ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.filters import AccountFilter, AuditFilter
from portal.models import Account, AuditEntry, House, Job, Notice
from portal.models.notices import EmailSettings


class AccountSerializer(serializers.ModelSerializer[Account]):
    account = serializers.CharField(source="code")
    member = serializers.CharField()
    client = serializers.CharField(allow_null=True)

    class Meta:
        model = Account
        fields = ("account", "member", "service", "kind", "client", "is_open")


class Accounts(ListViewSet):
    queryset = Account.objects.select_related("member", "client")
    serializer_class = AccountSerializer
    filterset_class = AccountFilter
    ordering = "code"


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    actor = serializers.SerializerMethodField()
    member = serializers.CharField(allow_null=True)

    class Meta:
        model = AuditEntry
        fields = ("id", "at", "actor", "member", "action", "subject", "summary")

    def get_actor(self, entry: AuditEntry) -> str:
        return audit.actor_name(entry.actor, self.context["request"].user)


class AuditEntries(ListViewSet):
    queryset = AuditEntry.objects.select_related("actor__member", "member")
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilter


class NoticeSerializer(serializers.ModelSerializer[Notice]):
    class Meta:
        model = Notice
        fields = ("id", "at", "text", "link", "is_read", "severity")


class UnreadNoticesSerializer(serializers.Serializer[Any]):
    urgent = serializers.IntegerField()
    action = serializers.IntegerField()
    news = serializers.IntegerField()


class EmailLevelsSerializer(serializers.Serializer[Any]):
    urgent = serializers.ChoiceField([EmailSettings.Level.ALL.value, EmailSettings.Level.MAIN.value])
    action = serializers.ChoiceField(EmailSettings.Level.values)
    news = serializers.ChoiceField(EmailSettings.Level.values)


class EmailSettingsSerializer(EmailLevelsSerializer):
    address = serializers.CharField(source="user.email", help_text="If it is empty, nothing is e-mailed.")
    house_sends_email = serializers.SerializerMethodField()

    def get_house_sends_email(self, chosen: EmailSettings) -> bool:
        return bool(settings.SENDS_EMAIL)


class Notices(ReadOnlyViewSet):
    queryset = Notice.objects.all()
    serializer_class = NoticeSerializer
    filterset_fields = ("is_read", "severity")

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def read(self, request: Request, pk: str) -> Response:
        notices.mark_read(self.user, int(pk))
        return self.answer(self.get_object())

    @extend_schema(responses=UnreadNoticesSerializer)
    @action(["get"], detail=False, pagination_class=None, filter_backends=())
    def unread(self, request: Request) -> Response:
        """How many of each severity the caller has not read."""
        return Response(notices.unread_counts(self.user))

    @extend_schema(request=None, responses=UnreadNoticesSerializer)
    @action(["post"], detail=False, url_path="read-all")
    def read_all(self, request: Request) -> Response:
        notices.mark_read(self.user)
        return self.unread(request)

    @extend_schema(responses=EmailSettingsSerializer)
    @action(["get"], detail=False, url_path="email-settings", pagination_class=None, filter_backends=())
    def email_settings(self, request: Request) -> Response:
        """Which notices of each severity the caller also gets by e-mail: `all`, the `main` ones, or `none`."""
        return Response(EmailSettingsSerializer(notices.email_settings(self.user)).data)

    @extend_schema(request=EmailLevelsSerializer, responses=EmailSettingsSerializer)
    @email_settings.mapping.put
    def choose_email(self, request: Request) -> Response:
        """Clearing notices, and changes to who can sign in, are e-mailed whatever is chosen."""
        notices.choose_email(**validated_fields(EmailLevelsSerializer, request), actor=self.user, now=clock.now())
        return self.email_settings(request)


class JobSerializer(serializers.ModelSerializer[Job]):
    class Meta:
        model = Job
        fields = ("id", "title", "as_of", "status", "attempts", "progress_pct")


class Jobs(ReadOnlyViewSet):
    queryset = Job.objects.all()
    serializer_class = JobSerializer
    filterset_fields = ("status",)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        return self.answer(jobs.retry(job_id=int(pk), actor=self.user, now=clock.now()))


class ClockSerializer(serializers.Serializer[Any]):
    now = serializers.DateTimeField()
    business_date = serializers.DateField()
    is_sandbox = serializers.BooleanField()
    is_advancing = serializers.BooleanField()


class AdvanceSerializer(serializers.Serializer[Any]):
    to = serializers.DateTimeField()


class Clock(ScopedViewSet):
    serializer_class = ClockSerializer
    pagination_class = None
    filter_backends = ()

    @action(["get"], detail=False)
    def now(self, request: Request) -> Response:
        house = House.current()
        now = clock.read(house)
        state = {"is_sandbox": house.is_sandbox, "is_advancing": house.is_advancing}
        return self.answer({"now": now, "business_date": calendars.business_date(now)} | state)

    @extend_schema(request=AdvanceSerializer)
    @action(["post"], detail=False)
    def advance(self, request: Request) -> Response:
        """Sandbox only. The clock moves in the background: poll `now` until `is_advancing` is false."""
        scheduler.start_advance(to=validated_fields(AdvanceSerializer, request)["to"], actor=self.user)
        return self.now(request)


routes = {"accounts": Accounts, "audit": AuditEntries, "notices": Notices, "jobs": Jobs, "clock": Clock}
