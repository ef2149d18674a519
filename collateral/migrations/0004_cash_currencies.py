from django.db import migrations, models


def fill(apps, schema_editor):
    apps.get_model("collateral", "Asset").objects.update(currency=models.F("code"))


class Migration(migrations.Migration):
    dependencies = [("collateral", "0003_margin")]
    operations = [migrations.RunPython(fill)]
