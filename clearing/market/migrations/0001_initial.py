import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('portal', '0002_reference_data'),
    ]

    operations = [
        migrations.CreateModel(
            name='Tolerance',
            fields=[
                ('kind', models.CharField(choices=[('curve', 'Curve'), ('fixing', 'Fixing'), ('fx', 'FX rate'), ('spread', 'CDS spread'), ('price', 'Price')], max_length=8, primary_key=True, serialize=False)),
                ('lowest', models.DecimalField(decimal_places=6, help_text='A lower figure is refused.', max_digits=14)),
                ('highest', models.DecimalField(decimal_places=6, help_text='A higher figure is refused.', max_digits=14)),
                ('largest_move', models.DecimalField(decimal_places=2, help_text='A larger move is a warning. In points for a rate, and otherwise in percent.', max_digits=8)),
            ],
        ),
        migrations.CreateModel(
            name='Series',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('curve', 'Curve'), ('fixing', 'Fixing'), ('fx', 'FX rate'), ('spread', 'CDS spread'), ('price', 'Price')], max_length=8)),
                ('name', models.CharField(max_length=100)),
                ('key', models.CharField(help_text='The name without its case and punctuation.', max_length=300)),
            ],
            options={
                'verbose_name_plural': 'series',
                'constraints': [models.UniqueConstraint(fields=('kind', 'key'), name='series_once')],
            },
        ),
        migrations.CreateModel(
            name='Observation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('points', models.JSONField(help_text='Decimal strings, by tenor.')),
                ('is_synthetic', models.BooleanField()),
                ('recorded_at', models.DateTimeField()),
                ('upload', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.upload')),
                ('series', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='observations', to='market.series')),
            ],
            options={
                'indexes': [models.Index(fields=['series', 'date', 'id'], name='observations_by_day')],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='observation',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='2c563bb3058dd539acdb58239ac650c1c3ca5420', operation='UPDATE', pgid='pgtrigger_no_update_bc301', table='market_observation', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='observation',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='6910ab83403a9cef9bf19e7f323331fc9777945e', operation='DELETE', pgid='pgtrigger_no_delete_d637b', table='market_observation', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='observation',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='a3e8feef6b554216937e8bb7c2b2e54697b7f26d', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_53b28', table='market_observation', when='BEFORE')),
        ),
    ]
