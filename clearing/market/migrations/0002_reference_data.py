from django.db import migrations

TOLERANCES = (
    ("curve", "-5", "30", "1"),
    ("fixing", "-5", "30", "1"),
    ("fx", "0.000001", "10000000", "15"),
    ("spread", "0.01", "50000", "100"),
    ("price", "0", "300", "20"),
)


def add(apps, schema_editor):
    Tolerance = apps.get_model("market", "Tolerance")
    for kind, lowest, highest, largest_move in TOLERANCES:
        Tolerance.objects.create(kind=kind, lowest=lowest, highest=highest, largest_move=largest_move)


class Migration(migrations.Migration):
    dependencies = [("market", "0001_initial")]
    operations = [migrations.RunPython(add)]
