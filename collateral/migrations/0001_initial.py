import datetime
import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('portal', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Asset',
            fields=[
                ('code', models.CharField(max_length=12, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=100)),
                ('centre', models.CharField(choices=[('AUSY', 'AUSY'), ('BRSP', 'BRSP'), ('CATO', 'CATO'), ('CHZU', 'CHZU'), ('CZPR', 'CZPR'), ('DEFR', 'DEFR'), ('DKCO', 'DKCO'), ('EUTA', 'EUTA'), ('FRPA', 'FRPA'), ('GBLO', 'GBLO'), ('HUBU', 'HUBU'), ('JPTO', 'JPTO'), ('MXMC', 'MXMC'), ('NOOS', 'NOOS'), ('NZAU', 'NZAU'), ('NZWE', 'NZWE'), ('PLWA', 'PLWA'), ('SEST', 'SEST'), ('USGS', 'USGS'), ('USNY', 'USNY'), ('ZAJO', 'ZAJO')], help_text='Whose holidays stop its settlement.', max_length=4)),
                ('cut_off', models.TimeField(default=datetime.time(15, 0), help_text='Paris time. A later instruction takes the next value date.')),
                ('is_eligible', models.BooleanField(default=True, help_text='If not, it can be withdrawn but not deposited.', verbose_name='eligible')),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='Cover',
            fields=[
                ('account', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='cover', serialize=False, to='portal.account')),
            ],
        ),
        migrations.CreateModel(
            name='Entry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(help_text='Names its cause, so that a cause posts once.', max_length=120, unique=True)),
                ('at', models.DateTimeField()),
                ('value_date', models.DateField()),
                ('narrative', models.CharField(max_length=200)),
            ],
            options={
                'verbose_name_plural': 'entries',
            },
        ),
        migrations.CreateModel(
            name='Instruction',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('type', models.CharField(choices=[('deposit', 'Deposit'), ('withdrawal', 'Withdrawal')], max_length=12)),
                ('amount', models.DecimalField(decimal_places=2, max_digits=22)),
                ('value_date', models.DateField()),
                ('reference', models.CharField(blank=True, max_length=100)),
                ('status', models.CharField(choices=[('entered', 'Entered'), ('authorised', 'Authorised'), ('settled', 'Settled'), ('rejected', 'Rejected'), ('cancelled', 'Cancelled')], db_index=True, default='entered', max_length=12)),
                ('entered_at', models.DateTimeField()),
                ('authorised_at', models.DateTimeField(null=True)),
                ('closed_at', models.DateTimeField(null=True)),
                ('reason', models.CharField(blank=True, max_length=300)),
            ],
        ),
        migrations.CreateModel(
            name='Line',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('book', models.CharField(choices=[('collateral', "Member's collateral"), ('bank', "House's cash at bank")], max_length=16)),
                ('amount', models.DecimalField(decimal_places=2, max_digits=22)),
            ],
            options={
                'verbose_name': 'ledger line',
            },
        ),
        migrations.CreateModel(
            name='Balance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('amount', models.DecimalField(decimal_places=2, default=0, max_digits=22)),
                ('reserved', models.DecimalField(decimal_places=2, default=0, help_text='Held for open withdrawals.', max_digits=22)),
                ('account', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='balances', to='portal.account')),
                ('asset', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='collateral.asset')),
            ],
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='entry',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='57ecdfa8830968982f0b9986d8211e1daba1c85c', operation='UPDATE', pgid='pgtrigger_no_update_97a6f', table='collateral_entry', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='entry',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='b44c55f1d2b73b3d6c38751801359db1b05d5307', operation='DELETE', pgid='pgtrigger_no_delete_98091', table='collateral_entry', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='entry',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='15c78c7fc5c70f9b933a3461cf7d4fab1d5db3dc', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_9799b', table='collateral_entry', when='BEFORE')),
        ),
        migrations.AddField(
            model_name='instruction',
            name='account',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='instructions', to='portal.account'),
        ),
        migrations.AddField(
            model_name='instruction',
            name='asset',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='collateral.asset'),
        ),
        migrations.AddField(
            model_name='instruction',
            name='authorised_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='instruction',
            name='closed_by',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='instruction',
            name='entered_by',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='instruction',
            name='entry',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='instruction', to='collateral.entry'),
        ),
        migrations.AddField(
            model_name='line',
            name='account',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.account'),
        ),
        migrations.AddField(
            model_name='line',
            name='asset',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='collateral.asset'),
        ),
        migrations.AddField(
            model_name='line',
            name='entry',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='lines', to='collateral.entry'),
        ),
        migrations.AddConstraint(
            model_name='balance',
            constraint=models.UniqueConstraint(fields=('account', 'asset'), name='one_balance'),
        ),
        migrations.AddConstraint(
            model_name='balance',
            constraint=models.CheckConstraint(condition=models.Q(('reserved__gte', 0)), name='reserved_not_negative'),
        ),
        migrations.AddConstraint(
            model_name='instruction',
            constraint=models.CheckConstraint(condition=models.Q(('amount__gt', 0)), name='amount_positive'),
        ),
        migrations.AddConstraint(
            model_name='instruction',
            constraint=models.CheckConstraint(condition=models.Q(('authorised_by', models.F('entered_by')), _negated=True), name='four_eyes'),
        ),
        migrations.AddConstraint(
            model_name='instruction',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('status__in', ['authorised', 'settled']), _negated=True), ('authorised_by__isnull', False), _connector='OR'), name='authorised_by_somebody'),
        ),
        migrations.AddConstraint(
            model_name='instruction',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('status', 'settled'), _negated=True), models.Q(models.Q(('closed_by', models.F('entered_by')), _negated=True), models.Q(('closed_by', models.F('authorised_by')), _negated=True), ('closed_by__isnull', False), ('entry__isnull', False)), _connector='OR'), name='settled_by_a_third_and_posted'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='instruction',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='75870ff5312d0da15eacc1499dd4a7f4447c651a', operation='DELETE', pgid='pgtrigger_no_delete_96c66', table='collateral_instruction', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='instruction',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='44a53a121cb642d7fefcc4feecf3c3cc805318b1', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_d2d8a', table='collateral_instruction', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='instruction',
            trigger=pgtrigger.compiler.Trigger(name='as_entered', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."type" IS DISTINCT FROM (NEW."type") OR OLD."account_id" IS DISTINCT FROM (NEW."account_id") OR OLD."asset_id" IS DISTINCT FROM (NEW."asset_id") OR OLD."amount" IS DISTINCT FROM (NEW."amount") OR OLD."entered_by_id" IS DISTINCT FROM (NEW."entered_by_id") OR OLD."entered_at" IS DISTINCT FROM (NEW."entered_at"))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='dbc1c0ac6db6d25ff405aef6518dc411ca91b286', operation='UPDATE', pgid='pgtrigger_as_entered_27e99', table='collateral_instruction', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='instruction',
            trigger=pgtrigger.compiler.Trigger(name='closed_is_final', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."status" IN (\'settled\', \'rejected\', \'cancelled\'))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='96d0c58bae261af5531844c6d4986f7335f809f7', operation='UPDATE', pgid='pgtrigger_closed_is_final_a5565', table='collateral_instruction', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='instruction',
            trigger=pgtrigger.compiler.Trigger(name='steps_in_order', sql=pgtrigger.compiler.UpsertTriggerSql(declare='DECLARE _is_valid_transition BOOLEAN;', func='SELECT CONCAT(OLD."status", \':\', NEW."status") = ANY(\'{entered:authorised,entered:rejected,entered:cancelled,authorised:settled,authorised:rejected,authorised:cancelled}\'::text[]) INTO _is_valid_transition; IF (_is_valid_transition IS FALSE AND OLD."status" IS DISTINCT FROM NEW."status") THEN RAISE EXCEPTION \'pgtrigger: Invalid transition of field "status" from "%" to "%" on table %\', OLD."status", NEW."status", TG_TABLE_NAME; ELSE RETURN NEW; END IF;', hash='5734869fe5821fde7546510baec2fba445cda0f6', operation='UPDATE', pgid='pgtrigger_steps_in_order_c0190', table='collateral_instruction', when='BEFORE')),
        ),
        migrations.AddConstraint(
            model_name='line',
            constraint=models.CheckConstraint(condition=models.Q(('account__isnull', True), ('book', 'collateral'), _negated=True), name='collateral_has_an_account'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='line',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='000e8a715c36189da84588b7d6b623ec81a9e03c', operation='UPDATE', pgid='pgtrigger_no_update_471ea', table='collateral_line', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='line',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='3edd171b4c72970122a97697c03dc09d35bdd789', operation='DELETE', pgid='pgtrigger_no_delete_045bb', table='collateral_line', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='line',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='bc825e789f62be4e54d150fb61b3793d32d08e97', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_c3c5a', table='collateral_line', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='line',
            trigger=pgtrigger.compiler.Trigger(name='balanced', sql=pgtrigger.compiler.UpsertTriggerSql(constraint='CONSTRAINT', func="\n                    IF (SELECT sum(amount) FROM collateral_line\n                        WHERE entry_id = NEW.entry_id AND asset_id = NEW.asset_id) <> 0 THEN\n                        RAISE check_violation USING MESSAGE = 'Ledger entry ' || NEW.entry_id || ' does not balance';\n                    END IF;\n                    RETURN NULL;\n                ", hash='e5632142f834ecffdcdb5762e49df4a5d6bc9ba6', operation='INSERT', pgid='pgtrigger_balanced_3e808', table='collateral_line', timing='DEFERRABLE INITIALLY DEFERRED', when='AFTER')),
        ),
    ]
