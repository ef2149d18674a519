from django.db import migrations


def add(apps, schema_editor):
    for name, fee in (("Standard", 50), ("High Turnover", 25)):
        apps.get_model("fees", "Plan").objects.create(name=name, registration_fee=fee)


class Migration(migrations.Migration):
    dependencies = [("fees", "0001_blending")]
    operations = [migrations.RunPython(add)]
