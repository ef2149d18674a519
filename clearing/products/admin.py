from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.forms import BaseInlineFormSet

from clearing.products.models import Constituent, EligibleProduct, Reference
from portal import money
from portal.admin_announced import COVER_AFTER_MARGIN, NEXT_MARGIN_RUN, Announced
from portal.admin_base import Rows

# An index's weights are published rounded, so they can sum to a little over the whole.
MOST_WEIGHT_PCT = Decimal("100.5")


@admin.register(EligibleProduct)
class EligibleProductAdmin(Announced):
    list_display = ("code", "service", "longest_years")
    list_filter = ("service",)
    effect = "It holds for new trades at once. Contracts that have cleared are not touched."


class Weights(BaseInlineFormSet[Constituent, Reference, Any]):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        kept = [form.cleaned_data for form in self.forms if form.cleaned_data and not form.cleaned_data["DELETE"]]
        total = sum((row["weight_pct"] for row in kept), Decimal(0))
        if total > MOST_WEIGHT_PCT:
            raise ValidationError(f"The weights sum to {money.plain(total)}%, which is more than the whole index.")


class Constituents(Rows):
    model = Constituent
    formset = Weights
    fk_name = "index"
    autocomplete_fields = ("entity",)


@admin.register(Reference)
class ReferenceAdmin(Announced):
    list_display = (
        "name",
        "coupons_bp",
        "eligible_from",
        "eligible_until",
        "member",
        "recovery_pct",
        "event_recovery_pct",
    )
    search_fields = ("name",)
    fixed_fields = ("name",)
    inlines = (Constituents,)
    members_page = "references"
    forecast = COVER_AFTER_MARGIN
    effect = f"It holds for new trades at once. {NEXT_MARGIN_RUN}"
