from django.db import migrations

METHOD = {
    "scenarios": 2500,
    "least_scenarios": 250,
    "horizon_days": 5,
    "client_horizon_days": 7,
    "decay": "0.992",
    "worst_losses": 6,
    "floor_confidence_pct": "99.5",
    "credit_confidence_pct": "99.7",
    "senior_recovery_pct": 40,
    "subordinated_recovery_pct": 20,
    "recovery_shift_pct": 10,
    "rate_shift_bp": 25,
    "index_floor_pct": "0.1",
    "name_floor_pct": "0.25",
    "index_bid_ask_bp": 1,
    "name_bid_ask_bp": 8,
    "index_threshold": 1_000_000_000,
    "name_threshold": 100_000_000,
    "default_fund": 100_000_000,
    "additional_threshold_pct": 45,
    "off_market_multiple": 10,
}
# Short and long rates in basis points; the dollar and spreads in percent.
STRESSES = {
    "Inflation shock": (125, 100, 5, 40),
    "Flight to quality": (-100, -80, 15, 150),
    "Steepening": (-40, 60, 0, 0),
    "Flattening": (75, -25, 0, 0),
    "Relief rally": (20, 30, -10, -40),
}


def add(apps, schema_editor):
    apps.get_model("margin", "Method").objects.create(id=1, **METHOD)
    for name, moves in STRESSES.items():
        fields = dict(zip(("short_rates_bp", "long_rates_bp", "dollar_pct", "spreads_pct"), moves))
        apps.get_model("margin", "Stress").objects.create(name=name, **fields)
    # An account that holds contracts already must not pass for one that needs no margin.
    holders = apps.get_model("trades", "Contract").objects.filter(ended_by=None).values("account")
    apps.get_model("collateral", "Cover").objects.filter(account__in=holders).update(
        failure="It waits for the first margin run, which risk staff can start on the Margin page."
    )


class Migration(migrations.Migration):
    dependencies = [("margin", "0001_margin"), ("collateral", "0003_margin"), ("trades", "0002_margin")]
    operations = [migrations.RunPython(add)]
