from django.db import migrations

CENTRES = {
    "AUD": "AUSY", "BRL": "BRSP", "CAD": "CATO", "CHF": "CHZU", "CZK": "CZPR", "DKK": "DKCO", "HUF": "HUBU",
    "JPY": "JPTO", "MXN": "MXMC", "NOK": "NOOS", "NZD": "NZWE", "PLN": "PLWA", "SEK": "SEST", "ZAR": "ZAJO",
}


def give_own_centres(apps, schema_editor):
    """A currency that the house added by itself, for a contract that pays in it, was given TARGET's holidays."""
    Asset = apps.get_model("collateral", "Asset")
    for currency, centre in CENTRES.items():
        Asset.objects.filter(code=currency, centre="EUTA").update(centre=centre)


class Migration(migrations.Migration):
    dependencies = [("collateral", "0007_late_figures")]
    operations = [migrations.RunPython(give_own_centres, migrations.RunPython.noop)]
