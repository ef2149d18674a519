from django.db import migrations


def add(apps, schema_editor):
    apps.get_model("prices", "Policy").objects.create(id=1)


class Migration(migrations.Migration):
    dependencies = [("prices", "0001_life_cycle_and_access")]
    operations = [migrations.RunPython(add)]
