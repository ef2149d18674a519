from django.contrib import admin

from clearing.margin.models import Method, Standing, Stress
from portal.admin_base import Audited, Fixed


@admin.register(Method)
class MethodAdmin(Fixed):
    list_display = ("__str__", "scenarios", "horizon_days", "default_fund")


@admin.register(Stress)
class StressAdmin(Audited):
    list_display = ("name", "short_rates_bp", "long_rates_bp", "dollar_pct", "spreads_pct")


@admin.register(Standing)
class StandingAdmin(Audited):
    list_display = ("member", "credit_multiplier", "stress_risk_pct", "additional_threshold_pct", "largest_notional")
    fixed_fields = ("member",)
