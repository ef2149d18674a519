from django.contrib import admin

from clearing.margin.models import Method, Standing, Stress
from portal.admin_announced import COVER_AFTER_MARGIN, NEXT_MARGIN_RUN, Announced
from portal.admin_base import Fixed


class SetsMargin(Announced):
    members_page = "margin"
    forecast = COVER_AFTER_MARGIN
    effect = NEXT_MARGIN_RUN


@admin.register(Method)
class MethodAdmin(SetsMargin, Fixed):
    list_display = ("__str__", "scenarios", "horizon_days", "default_fund")


@admin.register(Stress)
class StressAdmin(SetsMargin):
    list_display = ("name", "short_rates_bp", "long_rates_bp", "dollar_pct", "spreads_pct")


@admin.register(Standing)
class StandingAdmin(SetsMargin):
    list_display = ("member", "credit_multiplier", "stress_risk_pct", "additional_threshold_pct", "largest_notional")
    fixed_fields = ("member",)
    is_private = True
