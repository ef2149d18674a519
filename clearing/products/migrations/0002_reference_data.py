from django.db import migrations

ELIGIBLE = (
    ("RATES", ("USD-SOFR", "GBP-SONIA", "EUR-ESTR", "EUR-EURIBOR"), 51),
    ("CDS", ("EUR", "USD"), 11),
    ("FX", [f"USD/{code}" for code in "BRL CLP CNY COP IDR INR KRW MYR PEN PHP TWD".split()], 5),
)


def add(apps, schema_editor):
    EligibleProduct = apps.get_model("products", "EligibleProduct")
    for service, codes, years in ELIGIBLE:
        for code in codes:
            EligibleProduct.objects.create(service_id=service, code=code, longest_years=years)


class Migration(migrations.Migration):
    dependencies = [("products", "0001_initial"), ("portal", "0002_reference_data")]
    operations = [migrations.RunPython(add)]
