from typing import Any

from django.conf import settings
from django.http.response import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import clock
from portal.api.base import ReadOnlyViewSet, ScopedViewSet, validated_fields
from portal.models import Upload
from portal.reading.options import CHOICES
from portal.reading.results import Problem
from portal.uploads import kinds, services
from portal.web import downloads


class ProblemSerializer(serializers.Serializer[Any]):
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_null=True)
    message = serializers.CharField()

    def to_representation(self, problem: Problem | dict[str, Any]) -> dict[str, Any]:
        return (problem if isinstance(problem, Problem) else Problem(**problem)).for_programs()


class QuestionSerializer(serializers.Serializer[Any]):
    option = serializers.CharField(help_text="The field that answers it. `party:X` is answered under `parties`.")
    prompt = serializers.CharField()
    choices = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()), help_text="Value, label."
    )


class UploadSerializer(serializers.ModelSerializer[Upload]):
    status = serializers.ChoiceField(Upload.Status.choices)
    progress_pct = serializers.IntegerField(source="job.progress_pct")
    sha256 = serializers.CharField(source="blob.sha256")
    errors = ProblemSerializer(source="problems", many=True)  # type: ignore[assignment]
    warnings = ProblemSerializer(many=True)
    questions = QuestionSerializer(many=True)

    class Meta:
        model = Upload
        fields = (
            *("id", "kind", "filename", "sha256", "dry_run", "received_at", "status", "progress_pct"),
            *("summary", "accepted", "errors", "warnings", "questions", "effect"),
        )


class OptionsSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(
        required=False, max_length=32, help_text="FpML: the account that pays fixed or buys."
    )
    counterparty_account = serializers.CharField(required=False, max_length=32, help_text="FpML: the other account.")
    parties = serializers.JSONField(required=False, help_text='FpML: accounts by party, as {"BANK1": "ALP-RATES-H"}.')

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for name, choice in CHOICES.items():
            fields[name] = (
                serializers.ChoiceField(choice.values, required=False, help_text=choice.about)
                if choice.values
                else serializers.CharField(required=False, max_length=100, help_text=choice.about)
            )
        return fields

    def validate_parties(self, parties: object) -> dict[str, str]:
        if not isinstance(parties, dict):
            raise serializers.ValidationError("Give an object that maps each party to an account.")
        text = serializers.CharField(max_length=200)
        return {text.run_validation(party): text.run_validation(account) for party, account in parties.items()}


class NewUploadSerializer(OptionsSerializer):
    kind = serializers.ChoiceField(list(settings.UPLOAD_KINDS))
    file = serializers.FileField(allow_empty_file=True)
    dry_run = serializers.BooleanField(default=False)


class Uploads(ReadOnlyViewSet):
    queryset = Upload.objects.select_related("job", "blob")
    serializer_class = UploadSerializer
    filterset_fields = ("kind", "dry_run")

    @extend_schema(request={"multipart/form-data": NewUploadSerializer}, responses={201: UploadSerializer})
    def create(self, request: Request) -> Response:
        """Take a file in. It runs in the background: poll it until its status is `done` or `rejected`."""
        options = validated_fields(NewUploadSerializer, request)
        kind = options.pop("kind")
        file = options.pop("file")
        dry_run = options.pop("dry_run")
        upload = services.submit(
            kind=kind,
            filename=file.name,
            content=file.chunks(),
            options=options,
            dry_run=dry_run,
            actor=self.user,
            now=clock.now(),
        )
        return self.answer(upload, 201)

    @extend_schema(request=OptionsSerializer)
    @action(["post"], detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """Make a dry run again, with answers to its questions."""
        options = validated_fields(OptionsSerializer, request)
        return self.answer(services.preview_again(upload_id=int(pk), options=options, actor=self.user, now=clock.now()))

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """Apply a file that has had a dry run."""
        return self.answer(services.confirm(upload_id=int(pk), actor=self.user, now=clock.now()))

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def download(self, request: Request, pk: str) -> HttpResponseBase:
        """The bytes that were sent."""
        upload = self.get_object()
        return downloads.stored(upload.filename, upload.blob)


class Examples(ScopedViewSet):
    lookup_field = "kind"

    @extend_schema(
        parameters=[
            OpenApiParameter("kind", enum=list(settings.UPLOAD_KINDS), location="path"),
            OpenApiParameter("format", enum=["csv", "xlsx"]),
            OpenApiParameter("blank", bool, description="The header alone."),
        ],
        responses={(200, "*/*"): OpenApiTypes.BINARY},
    )
    def retrieve(self, request: Request, kind: str) -> HttpResponseBase:
        """A file of this kind that works for the caller today."""
        found = kinds.named(kind)
        rows = [] if request.query_params.get("blank") == "true" else list(found.sample(self.user, clock.now()))
        return downloads.table(f"{kind}-sample", request.query_params.get("format", "csv"), found.layout.template, rows)


routes = {"uploads": Uploads, "samples": Examples}
