from django.db import migrations

OF_SEVERAL_CLIENTS = ("net_non_identified", "net_affiliated", "net_identified", "gross_group")


def keep_automatic(apps, schema_editor):
    """Take-up is manual for a new client. Those from before it could be chosen go on as they were."""
    Setting = apps.get_model("takeup", "Setting")
    owners = [{"client": each} for each in apps.get_model("portal", "Client").objects.all()]
    owners += [{"account": each} for each in apps.get_model("portal", "Account").objects.filter(kind__in=OF_SEVERAL_CLIENTS)]
    Setting.objects.bulk_create(Setting(**owner, intraday=True, backloading=True) for owner in owners)


class Migration(migrations.Migration):
    dependencies = [("takeup", "0001_client_clearing")]
    operations = [migrations.RunPython(keep_automatic, migrations.RunPython.noop)]
