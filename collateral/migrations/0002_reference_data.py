from django.db import migrations


def add(apps, schema_editor):
    Asset = apps.get_model("collateral", "Asset")
    for code, name, centre in (("EUR", "Euro", "EUTA"), ("GBP", "Sterling", "GBLO"), ("USD", "US dollar", "USNY")):
        Asset.objects.create(code=code, name=f"{name} cash", centre=centre)


class Migration(migrations.Migration):
    dependencies = [("collateral", "0001_initial")]
    operations = [migrations.RunPython(add)]
