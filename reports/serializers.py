"""What the API takes and gives. The pages make their forms from the same request bodies."""

from typing import Any

from rest_framework import serializers

from portal.api.base import DecimalString
from portal.api.routes import AuditEntrySerializer
from portal.filters import SERVICES
from reports.catalogue import subject_of
from reports.catalogue.declarations import Report
from reports.models import Extract, PublishedReport, SshKey
from reports.selectors.extracts import SUBJECTS


def _columns(initial: dict[str, Any]) -> list[tuple[str, str]]:
    return [(name, name) for name in SUBJECTS[initial["subject"]].columns]


class ChoiceBody(serializers.Serializer[Any]):
    subject = serializers.ChoiceField(list(SUBJECTS))
    columns = serializers.ListField(child=serializers.CharField(), required=False, style={"choices": _columns})
    account = serializers.CharField(max_length=32, required=False, allow_blank=True)
    service = serializers.ChoiceField([("", "All"), *SERVICES], required=False)
    currency = serializers.CharField(max_length=3, required=False, allow_blank=True)
    days = serializers.IntegerField(min_value=1, max_value=3660, default=1, label="Days of movements")


class AsOfBody(serializers.Serializer[Any]):
    as_of = serializers.DateField(required=False, label="As of the end of", help_text="Empty for now.")


class TrialExtractBody(AsOfBody, ChoiceBody):
    pass


class ExtractBody(ChoiceBody):
    name = serializers.CharField(max_length=80)
    schedule = serializers.ChoiceField(Extract.Schedule.choices, default="never", label="Publish it")


class KeyBody(serializers.Serializer[Any]):
    public_key = serializers.CharField(max_length=5000, help_text="The one line of a .pub file.")


class ReportSerializer(serializers.ModelSerializer[PublishedReport]):
    member = serializers.CharField(allow_null=True)
    report = serializers.CharField(source="slug")
    sha256 = serializers.CharField(source="blob.sha256", help_text="Of the CSV.")
    is_new = serializers.BooleanField(help_text="The caller has not yet previewed or fetched it.")
    subject = serializers.SerializerMethodField()
    download_name = serializers.CharField(help_text="The CSV's name as a download, and in a zip.")
    sftp_name = serializers.CharField(source="filename")
    extract = serializers.IntegerField(source="extract_number", allow_null=True, help_text="The saved extract's id.")

    class Meta:
        model = PublishedReport
        fields = (
            "id",
            "name",
            "business_date",
            "format",
            "member",
            "as_of",
            "rows",
            "sha256",
            "report",
            "version",
            "corrects",
            "reason",
            "is_new",
            *("title", "subject", "is_end_of_day", "download_name", "sftp_name", "extract"),
        )

    def get_subject(self, report: PublishedReport) -> str:
        return subject_of(report.slug)


class ReportDayQuery(serializers.Serializer[Any]):
    date = serializers.DateField(required=False, help_text="By default, the latest day that has reports.")
    member = serializers.CharField(required=False, help_text="For staff: one member's code.")


class ReportZipQuery(serializers.Serializer[Any]):
    member = serializers.CharField(default="", allow_blank=True, help_text="For staff: one member's code.")
    only_end_of_day = serializers.BooleanField(default=False)


class AwaitedReportSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="report.slug")
    title = serializers.CharField(source="report.title")
    member = serializers.CharField(allow_null=True)
    due_at = serializers.DateTimeField()
    is_end_of_day = serializers.BooleanField()


class ReportDaySerializer(serializers.Serializer[Any]):
    date = serializers.DateField(source="day")
    end_of_day = serializers.CharField(help_text="`complete`, `to_come`, `incomplete`, or `none` if no set is due.")
    files = serializers.IntegerField(help_text="How many have been published.")
    to_come = AwaitedReportSerializer(many=True)
    late = AwaitedReportSerializer(many=True)


class DeclarationSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="slug")
    name = serializers.CharField()
    about = serializers.CharField()
    when = serializers.CharField()
    columns = serializers.ListField(child=serializers.CharField())
    title = serializers.CharField()
    subject = serializers.SerializerMethodField()
    has_end_of_day = serializers.BooleanField()

    def get_subject(self, report: Report) -> str:
        return subject_of(report.slug)


class LateSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    title = serializers.CharField()
    due_at = serializers.DateTimeField()
    missing = serializers.IntegerField(help_text="For how many members.")


class ExtractSerializer(serializers.ModelSerializer[Extract]):
    member = serializers.CharField()
    schedule = serializers.CharField()

    class Meta:
        model = Extract
        fields = "__all__"


class NeedSerializer(serializers.Serializer[Any]):
    action = serializers.CharField()
    text = serializers.CharField(source="whole_text")
    link = serializers.CharField()
    due = serializers.DateTimeField(allow_null=True)
    title = serializers.CharField()
    detail = serializers.CharField(source="text", help_text="The text without its title.")
    is_urgent = serializers.BooleanField(help_text="Money is at risk, whatever the time left.")


class CoverLevelSerializer(serializers.Serializer[Any]):
    requirement = DecimalString()
    collateral = DecimalString()
    excess = DecimalString()


class NetCashSerializer(serializers.Serializer[Any]):
    """Each amount is positive when the member receives it."""

    currency = serializers.CharField()
    settled_today = DecimalString()
    due_today = DecimalString()
    due_later = DecimalString()


class TodaySerializer(serializers.Serializer[Any]):
    currency = serializers.CharField()
    rates = serializers.DictField(child=DecimalString(), help_text="The worth in `currency` of one unit of each other.")
    total = CoverLevelSerializer(allow_null=True, help_text="Null while an exchange rate is missing.")
    since = serializers.DateField(allow_null=True)
    change = CoverLevelSerializer(allow_null=True, help_text="The rise in each since the close of `since`.")
    short_accounts = serializers.ListField(child=serializers.CharField())
    cash = NetCashSerializer(many=True)


class HitSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    text = serializers.CharField()
    link = serializers.CharField()
    detail = serializers.CharField()
    is_exact = serializers.BooleanField(help_text="The text that was sought is its whole id.")


class HitGroupSerializer(serializers.Serializer[Any]):
    heading = serializers.CharField()
    hits = HitSerializer(many=True)
    has_more = serializers.BooleanField(help_text="More match than are given.")
    is_cut_short = serializers.BooleanField(help_text="Time ran out before the oldest were searched.")


class SearchResultsSerializer(serializers.Serializer[Any]):
    groups = HitGroupSerializer(many=True)


class CursorSerializer(serializers.Serializer[Any]):
    after = serializers.IntegerField(
        min_value=0, max_value=2**62, default=0, help_text="The last `cursor` that you have."
    )
    limit = serializers.IntegerField(min_value=1, max_value=2000, default=200)


class FeedMessageSerializer(AuditEntrySerializer):
    cursor = serializers.IntegerField()

    class Meta(AuditEntrySerializer.Meta):
        fields = ("cursor", *AuditEntrySerializer.Meta.fields)  # type: ignore[assignment]


class SshKeySerializer(serializers.ModelSerializer[SshKey]):
    class Meta:
        model = SshKey
        exclude = ("user",)


class RemedySerializer(serializers.Serializer[Any]):
    label = serializers.CharField()  # type: ignore[assignment]
    link = serializers.CharField()
    role = serializers.CharField(allow_null=True, help_text="The role that can follow the link, if only one can.")


class FindingSerializer(serializers.Serializer[Any]):
    topic = serializers.CharField()
    text = serializers.CharField()
    is_blocking = serializers.BooleanField(help_text="If not, it stops neither the margin run nor the calls.")
    remedies = RemedySerializer(many=True)


class FindingsSerializer(serializers.Serializer[Any]):
    results = FindingSerializer(many=True)
