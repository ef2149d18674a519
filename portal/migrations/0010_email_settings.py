import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

LEVELS = [("all", "All of them"), ("main", "The main ones"), ("none", "None")]


class Migration(migrations.Migration):
    dependencies = [("portal", "0009_saved_views")]

    operations = [
        migrations.CreateModel(
            name="EmailSettings",
            fields=[
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("urgent", models.CharField(choices=LEVELS, default="main", max_length=4)),
                ("action", models.CharField(choices=LEVELS, default="main", max_length=4)),
                ("news", models.CharField(choices=LEVELS, default="main", max_length=4)),
            ],
            options={
                "verbose_name": "e-mail settings",
                "verbose_name_plural": "e-mail settings",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("urgent", "none"), _negated=True), name="urgent_mail_stays_on"
                    )
                ],
            },
        ),
    ]
