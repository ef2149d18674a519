from django.db import migrations


def add(apps, schema_editor):
    apps.get_model("prices", "Policy").objects.create(id=1)


class Migration(migrations.Migration):
    dependencies = [("prices", "0001_credit_life_cycle")]
    operations = [migrations.RunPython(add)]
