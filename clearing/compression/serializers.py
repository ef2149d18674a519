from datetime import date
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clearing.compression.models import Election, Query, Run
from clearing.compression.selectors.elections import ElectionState
from portal.api.base import DecimalString


class ChoiceSerializer(serializers.Serializer[Any]):
    frequency = serializers.ChoiceField(Election.Frequency.values)
    level = serializers.ChoiceField(Election.Level.values, default="account")
    excluded_desks = serializers.ListField(child=serializers.CharField(max_length=40), default=list, max_length=500)
    blend = serializers.BooleanField(default=False)
    backloading = serializers.ChoiceField(Election.Backloading.values, default="off")
    effective_from = serializers.SerializerMethodField(help_text="Null if the account has never had an election.")

    def get_effective_from(self, election: Election) -> date | None:
        return election.effective_from if election.pk else None


class ElectionSerializer(ChoiceSerializer):
    """The last election made, with the one that is in force today."""

    account = serializers.CharField(read_only=True)
    in_force = serializers.SerializerMethodField()
    next_run = serializers.SerializerMethodField()

    @extend_schema_field(ChoiceSerializer)
    def get_in_force(self, election: Election) -> Any:
        return ChoiceSerializer(self.context["states"][election.account_id].in_force).data

    def get_next_run(self, election: Election) -> date | None:
        state: ElectionState = self.context["states"][election.account_id]
        return state.next_run


class RunSerializer(serializers.ModelSerializer[Run]):
    member = serializers.CharField()

    class Meta:
        model = Run
        fields = (
            "id",
            "member",
            "service",
            "kind",
            "status",
            "upload",
            "runs_at",
            "terminated",
            "created",
            "blends",
            "margins",
        )


class TextSerializer(serializers.Serializer[Any]):
    text = serializers.CharField()


class QuerySerializer(serializers.ModelSerializer[Query]):
    class Meta:
        model = Query
        fields = ("id", "run", "text", "raised_at", "answer", "answered_at")


class GainSerializer(serializers.Serializer[Any]):
    contracts = serializers.IntegerField(help_text="How many fewer.")
    gross = serializers.DictField(child=DecimalString(), help_text="The gross notional removed, by currency.")
    fee = DecimalString(help_text="In dollars.")
    fee_after_netting = DecimalString(help_text="What blending costs if the account is netted first, which is free.")
    contracts_after_netting = serializers.IntegerField(help_text="How many fewer there are in all, that way.")


class SavingSerializer(serializers.Serializer[Any]):
    currency = serializers.CharField()
    contracts_before = serializers.IntegerField()
    contracts_after = serializers.IntegerField()
    gross_before = DecimalString()
    gross_after = DecimalString()


class OpportunitySerializer(serializers.Serializer[Any]):
    account = serializers.CharField()
    live = serializers.IntegerField()
    waiting = serializers.IntegerField()
    netting = GainSerializer()
    blending = GainSerializer(allow_null=True, help_text="With netting. Null where it gains no more.")
    by_currency = SavingSerializer(many=True, help_text="The whole account, before and after netting.")
    nets_at = serializers.DateTimeField(
        source="timing.nets_at", allow_null=True, help_text="When an order sent now would net. Null outside the window."
    )


class SubmissionSerializer(serializers.Serializer[Any]):
    account = serializers.CharField(max_length=32)
    blend = serializers.BooleanField(default=False)
    dry_run = serializers.BooleanField(default=False, help_text="Preview the order, to be confirmed as any upload is.")


class CompressionEffectSerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    terminated = serializers.IntegerField()
    created = serializers.IntegerField()
    fee = DecimalString(help_text="In dollars.")


class SkippedContractsSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField()
    contracts = serializers.IntegerField()


class FirstRunSerializer(serializers.Serializer[Any]):
    runs_at = serializers.DateTimeField()
    netting = CompressionEffectSerializer()
    blending = CompressionEffectSerializer(allow_null=True, help_text="On its first Wednesday, which may be later.")
    by_currency = SavingSerializer(many=True, help_text="The whole account, before and after this run.")
    skipped = SkippedContractsSerializer(many=True, help_text="What is not netted, and why.")


class ElectionPreviewSerializer(serializers.Serializer[Any]):
    effective_from = serializers.DateField()
    first_run = FirstRunSerializer(allow_null=True, help_text="Null if the frequency is `off`.")
