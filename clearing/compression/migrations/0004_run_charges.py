from django.db import migrations, models

# Until now a charge named its run only by the address of the run's page.
FILL = """
    INSERT INTO compression_run_charges (run_id, charge_id)
    SELECT run.id, charge.id
    FROM compression_run run JOIN fees_charge charge ON charge.link = '/compression/runs/' || run.id || '/'
"""


class Migration(migrations.Migration):
    dependencies = [
        ("compression", "0003_client_clearing"),
        ("fees", "0003_life_cycle_and_access"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="charges",
            field=models.ManyToManyField(
                help_text="Its fees for blending, one an account.", related_name="+", to="fees.charge"
            ),
        ),
        migrations.RunSQL(FILL, migrations.RunSQL.noop),
    ]
