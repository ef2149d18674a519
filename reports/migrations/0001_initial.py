import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('portal', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='PublishedReport',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(help_text='Names its occasion, so that it is published once.', max_length=120, unique=True)),
                ('slug', models.CharField(max_length=40)),
                ('name', models.CharField(max_length=100)),
                ('business_date', models.DateField()),
                ('as_of', models.DateTimeField()),
                ('format', models.CharField(default='csv', max_length=4)),
                ('rows', models.PositiveIntegerField()),
                ('blob', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.blob')),
                ('member', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.member')),
            ],
            options={
                'indexes': [models.Index(fields=['member', 'business_date'], name='reports_by_day')],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='publishedreport',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='45a44d05bbab8ff65da1246176bccc1a2b1d68ff', operation='UPDATE', pgid='pgtrigger_no_update_652f0', table='reports_publishedreport', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='publishedreport',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='efc64c4065665575a7a4d67190c142c19e06ae6d', operation='DELETE', pgid='pgtrigger_no_delete_41d09', table='reports_publishedreport', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='publishedreport',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='25418516ca8d23e4f7ffaab74fc73f8c93149dde', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_8448e', table='reports_publishedreport', when='BEFORE')),
        ),
    ]
