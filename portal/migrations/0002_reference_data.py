from datetime import time

from django.db import migrations

LONDON, NEW_YORK, PARIS = "Europe/London", "America/New_York", "Europe/Paris"


def add(apps, schema_editor):
    apps.get_model("portal", "House").objects.create(pk=1)
    Service = apps.get_model("portal", "Service")
    fields = ("code", "name", "base_currency", "zone", "compression_opens", "compression_cut_off", "compression_zone")
    for values in (
        ("RATES", "Interest rate swaps", "GBP", LONDON, None, time(18), NEW_YORK),
        ("CDS", "Credit default swaps", "EUR", PARIS, time(9, 15), time(19), PARIS),
        ("FX", "Non-deliverable forwards", "USD", LONDON, None, time(18), NEW_YORK),
    ):
        Service.objects.create(**dict(zip(fields, values)))


class Migration(migrations.Migration):
    dependencies = [("portal", "0001_initial")]
    operations = [migrations.RunPython(add)]
