import django.contrib.auth.validators
import django.core.serializers.json
import django.core.validators
import django.db.models.deletion
import django.db.models.functions.datetime
import django.utils.timezone
import pgtrigger.compiler
import pgtrigger.migrations
import portal.models.guards
import portal.models.users
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('auth', '0012_alter_user_first_name_max_length'),
    ]

    operations = [
        migrations.CreateModel(
            name='AuditLink',
            fields=[
                ('position', models.BigIntegerField(primary_key=True, serialize=False)),
                ('entry_number', models.BigIntegerField(unique=True)),
                ('digest', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Blob',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('size', models.BigIntegerField(default=0)),
                ('sha256', models.CharField(max_length=64)),
            ],
        ),
        migrations.CreateModel(
            name='BlobChunk',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.IntegerField()),
                ('deflated', models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name='Client',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
                ('lei', models.CharField(blank=True, max_length=20, validators=[portal.models.guards.validate_lei], verbose_name='LEI')),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Desk',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=40)),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='House',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(default='Novate', max_length=100)),
                ('lei', models.CharField(help_text="Starts every contract's UTI.", max_length=20, validators=[portal.models.guards.validate_lei], verbose_name='LEI')),
                ('sandbox_time', models.DateTimeField(editable=False, null=True)),
                ('sandbox_target', models.DateTimeField(editable=False, null=True)),
                ('timetable_done_to', models.DateTimeField(editable=False, null=True)),
            ],
            options={
                'verbose_name_plural': 'house',
            },
        ),
        migrations.CreateModel(
            name='Job',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=200, unique=True)),
                ('title', models.CharField(max_length=200)),
                ('task', models.CharField(max_length=200)),
                ('arguments', models.JSONField(default=dict)),
                ('as_of', models.DateTimeField(help_text="The house's time that the work is done for.")),
                ('status', models.CharField(choices=[('pending', 'Pending'), ('running', 'Running'), ('done', 'Done'), ('failed', 'Failed')], default='pending', max_length=8)),
                ('attempts', models.PositiveSmallIntegerField(default=0)),
                ('progress_pct', models.PositiveSmallIntegerField(default=0)),
                ('progress_note', models.CharField(blank=True, max_length=100)),
                ('error', models.TextField(blank=True)),
                ('touched_at', models.DateTimeField(default=django.utils.timezone.now, help_text='By the wall clock.')),
            ],
        ),
        migrations.CreateModel(
            name='Member',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(max_length=8, unique=True, validators=[django.core.validators.RegexValidator('^[A-Z0-9]+\\Z', 'Use capitals and digits only.')])),
                ('name', models.CharField(max_length=100)),
                ('lei', models.CharField(max_length=20, unique=True, validators=[portal.models.guards.validate_lei], verbose_name='LEI')),
                ('is_fcm', models.BooleanField(default=False, help_text='A futures commission merchant.', verbose_name='FCM')),
                ('is_active', models.BooleanField(default=True, help_text='An inactive member takes on no new trades.', verbose_name='active')),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='Notice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField()),
                ('text', models.TextField()),
                ('link', models.CharField(blank=True, max_length=200)),
                ('is_read', models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name='Service',
            fields=[
                ('code', models.CharField(max_length=8, primary_key=True, serialize=False)),
                ('name', models.CharField(max_length=50)),
                ('base_currency', models.CharField(max_length=3)),
                ('zone', models.CharField(help_text='Decides which day a trade falls on.', max_length=40, validators=[portal.models.guards.validate_zone])),
                ('compression_opens', models.TimeField(blank=True, help_text='If set, an order inside the window runs at once, and one outside it has no effect. If empty, orders wait for the cut-off.', null=True)),
                ('compression_cut_off', models.TimeField()),
                ('compression_zone', models.CharField(max_length=40, validators=[portal.models.guards.validate_zone])),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='SpecialDay',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(unique=True)),
                ('kind', models.CharField(choices=[('no_clearing', 'Not a Clearing Day'), ('no_session', 'No real-time session')], max_length=12)),
                ('reason', models.CharField(blank=True, max_length=200)),
            ],
            options={
                'ordering': ['-date'],
            },
        ),
        migrations.CreateModel(
            name='Upload',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=30)),
                ('filename', models.CharField(max_length=255)),
                ('options', models.JSONField(default=dict)),
                ('dry_run', models.BooleanField()),
                ('received_at', models.DateTimeField(help_text='The time that cut-offs are judged by.')),
                ('verdict', models.CharField(blank=True, help_text='done or rejected, once the job has finished.', max_length=8)),
                ('summary', models.TextField(blank=True)),
                ('accepted', models.PositiveIntegerField(default=0)),
                ('errors', models.JSONField(default=list)),
                ('warnings', models.JSONField(default=list)),
                ('questions', models.JSONField(default=list)),
                ('effect', models.JSONField(default=dict)),
            ],
        ),
        migrations.CreateModel(
            name='User',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('password', models.CharField(max_length=128, verbose_name='password')),
                ('last_login', models.DateTimeField(blank=True, null=True, verbose_name='last login')),
                ('is_superuser', models.BooleanField(default=False, help_text='Designates that this user has all permissions without explicitly assigning them.', verbose_name='superuser status')),
                ('username', models.CharField(error_messages={'unique': 'A user with that username already exists.'}, help_text='Required. 150 characters or fewer. Letters, digits and @/./+/-/_ only.', max_length=150, unique=True, validators=[django.contrib.auth.validators.UnicodeUsernameValidator()], verbose_name='username')),
                ('first_name', models.CharField(blank=True, max_length=150, verbose_name='first name')),
                ('last_name', models.CharField(blank=True, max_length=150, verbose_name='last name')),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='email address')),
                ('is_staff', models.BooleanField(default=False, help_text='Designates whether the user can log into this admin site.', verbose_name='staff status')),
                ('is_active', models.BooleanField(default=True, help_text='Designates whether this user should be treated as active. Unselect this instead of deleting accounts.', verbose_name='active')),
                ('date_joined', models.DateTimeField(default=django.utils.timezone.now, verbose_name='date joined')),
                ('role', models.CharField(choices=[('viewer', 'Member viewer'), ('inputter', 'Member inputter'), ('authoriser', 'Member authoriser'), ('source', 'Trade source'), ('treasury', 'Treasury'), ('operations', 'Operations'), ('risk', 'Risk'), ('admin', 'Admin')], max_length=12)),
                ('is_demo', models.BooleanField(default=False, editable=False)),
                ('groups', models.ManyToManyField(blank=True, help_text='The groups this user belongs to. A user will get all permissions granted to each of their groups.', related_name='user_set', related_query_name='user', to='auth.group', verbose_name='groups')),
                ('user_permissions', models.ManyToManyField(blank=True, help_text='Specific permissions for this user.', related_name='user_set', related_query_name='user', to='auth.permission', verbose_name='user permissions')),
            ],
            options={
                'ordering': ['username'],
            },
            managers=[
                ('objects', portal.models.users.UserManager()),
            ],
        ),
        migrations.CreateModel(
            name='Account',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(help_text='MEMBER-SERVICE-KIND, such as ALP-RATES-H.', max_length=32, unique=True)),
                ('kind', models.CharField(choices=[('house', 'House'), ('individual', 'Individual segregated, direct'), ('indirect', 'Individual segregated, indirect'), ('net_non_identified', 'Net omnibus, non-identified clients'), ('net_affiliated', 'Net omnibus, affiliated clients'), ('net_identified', 'Net omnibus, identified clients'), ('gross_omnibus', 'Gross omnibus'), ('gross_client', 'Gross omnibus sub-account, one client'), ('gross_group', 'Gross omnibus sub-account, combined group'), ('fcm_client', 'FCM client'), ('suspension', 'FCM suspension'), ('buffer', 'Client buffer'), ('unallocated', 'Unallocated excess')], max_length=20)),
                ('is_open', models.BooleanField(default=True, help_text='A closed account takes no new trades or deposits.', verbose_name='open')),
                ('parent', models.ForeignKey(blank=True, help_text="A sub-account's gross omnibus account.", null=True, on_delete=django.db.models.deletion.PROTECT, to='portal.account')),
            ],
            options={
                'ordering': ['code'],
            },
        ),
        migrations.CreateModel(
            name='AnsweredRequest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.CharField(max_length=255)),
                ('fingerprint', models.CharField(max_length=64)),
                ('answer', models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                ('user', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.CASCADE, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
        migrations.CreateModel(
            name='AuditEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(help_text="By the house's clock.")),
                ('recorded_at', models.DateTimeField(db_default=django.db.models.functions.datetime.Now(), help_text="By the database's clock.")),
                ('action', models.CharField(max_length=60)),
                ('subject', models.CharField(db_index=True, max_length=80)),
                ('summary', models.TextField()),
                ('actor', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name_plural': 'audit entries',
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditlink',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='4f44c760d431679a9ea5fe03a4bae99694b2aba0', operation='UPDATE', pgid='pgtrigger_no_update_40e5b', table='portal_auditlink', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditlink',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='8a29801752eaa5924b4d59db5d2005624a2bb411', operation='DELETE', pgid='pgtrigger_no_delete_9fe88', table='portal_auditlink', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditlink',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='ee963bbc0611b05926a0a84059d88fab871073ce', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_5529f', table='portal_auditlink', when='BEFORE')),
        ),
        migrations.AddField(
            model_name='blobchunk',
            name='blob',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='chunks', to='portal.blob'),
        ),
        migrations.AddField(
            model_name='account',
            name='client',
            field=models.ForeignKey(blank=True, help_text="The account's one client, or a suspension account's executing party.", null=True, on_delete=django.db.models.deletion.PROTECT, related_name='accounts', to='portal.client'),
        ),
        migrations.AddConstraint(
            model_name='house',
            constraint=models.CheckConstraint(condition=models.Q(('id', 1)), name='one_house'),
        ),
        migrations.AddIndex(
            model_name='job',
            index=models.Index(condition=models.Q(('status', 'done'), _negated=True), fields=['status', 'as_of'], name='unfinished_jobs'),
        ),
        migrations.AddField(
            model_name='desk',
            name='member',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='desks', to='portal.member'),
        ),
        migrations.AddField(
            model_name='client',
            name='member',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='clients', to='portal.member'),
        ),
        migrations.AddField(
            model_name='auditentry',
            name='member',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.member'),
        ),
        migrations.AddField(
            model_name='account',
            name='member',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='accounts', to='portal.member'),
        ),
        migrations.AddField(
            model_name='user',
            name='member',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='users', to='portal.member'),
        ),
        migrations.AddField(
            model_name='notice',
            name='user',
            field=models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='notices', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='account',
            name='service',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='accounts', to='portal.service'),
        ),
        migrations.AddField(
            model_name='upload',
            name='blob',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.blob'),
        ),
        migrations.AddField(
            model_name='upload',
            name='job',
            field=models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.job'),
        ),
        migrations.AddField(
            model_name='upload',
            name='member',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='portal.member'),
        ),
        migrations.AddField(
            model_name='upload',
            name='user',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddConstraint(
            model_name='answeredrequest',
            constraint=models.UniqueConstraint(fields=('user', 'key'), name='key_once_a_user'),
        ),
        migrations.AddConstraint(
            model_name='blobchunk',
            constraint=models.UniqueConstraint(fields=('blob', 'number'), name='chunk_once'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='blobchunk',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='1915e454179cbcc397fd5d90390f6583ec4d6a6c', operation='UPDATE', pgid='pgtrigger_no_update_3765c', table='portal_blobchunk', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='blobchunk',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='df349a67942de1828d2afabd84fd2c026618b2f3', operation='DELETE', pgid='pgtrigger_no_delete_4942e', table='portal_blobchunk', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='blobchunk',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='d1dc876b3be0180c0b652963df678085b9876ad7', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_49c5e', table='portal_blobchunk', when='BEFORE')),
        ),
        migrations.AddConstraint(
            model_name='desk',
            constraint=models.UniqueConstraint(fields=('member', 'code'), name='desk_once_a_member'),
        ),
        migrations.AddConstraint(
            model_name='client',
            constraint=models.UniqueConstraint(fields=('member', 'name'), name='client_once_a_member'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditentry',
            trigger=pgtrigger.compiler.Trigger(name='no_update', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='c26b4ec679654c16681c733fa1c77729a6cfe279', operation='UPDATE', pgid='pgtrigger_no_update_2fc3c', table='portal_auditentry', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditentry',
            trigger=pgtrigger.compiler.Trigger(name='no_delete', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;", hash='3a0732a4814776c75a6eae45419754b97e35d5a4', operation='DELETE', pgid='pgtrigger_no_delete_19359', table='portal_auditentry', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditentry',
            trigger=pgtrigger.compiler.Trigger(name='no_truncate', sql=pgtrigger.compiler.UpsertTriggerSql(func="RAISE EXCEPTION 'Cannot truncate %', TG_TABLE_NAME;", hash='9d4164c8ab3db3d5212f8baf16410155b563b2b9', level='STATEMENT', operation='TRUNCATE', pgid='pgtrigger_no_truncate_c41c3', table='portal_auditentry', when='BEFORE')),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='auditentry',
            trigger=pgtrigger.compiler.Trigger(name='chain', sql=pgtrigger.compiler.UpsertTriggerSql(constraint='CONSTRAINT', declare='DECLARE newest portal_auditlink;', func="\n                    PERFORM pg_advisory_xact_lock(hashtextextended('audit chain', 0));\n                    SELECT * INTO newest FROM portal_auditlink ORDER BY position DESC LIMIT 1;\n                    INSERT INTO portal_auditlink (position, entry_number, digest)\n                    VALUES (coalesce(newest.position, 0) + 1, NEW.id, sha256(coalesce(newest.digest, '') || convert_to(jsonb_build_array(NEW.id, NEW.actor_id, NEW.member_id, NEW.action, NEW.subject, NEW.summary, extract(epoch FROM NEW.at), extract(epoch FROM NEW.recorded_at))::text, 'UTF8')));\n                    RETURN NULL;\n                ", hash='d7c0290538ea489b964182df9854b970c7e3ae70', operation='INSERT', pgid='pgtrigger_chain_7555e', table='portal_auditentry', timing='DEFERRABLE INITIALLY DEFERRED', when='AFTER')),
        ),
        migrations.AddConstraint(
            model_name='user',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('member__isnull', False), ('role__in', ['viewer', 'inputter', 'authoriser'])), models.Q(('member__isnull', True), ('role__in', ['treasury', 'operations', 'risk', 'admin', 'source'])), _connector='OR'), name='member_roles_have_a_member', violation_error_message='A member role needs a member, and every other role has none.'),
        ),
        migrations.AddIndex(
            model_name='notice',
            index=models.Index(condition=models.Q(('is_read', False)), fields=['user'], name='unread_notices'),
        ),
        migrations.AddConstraint(
            model_name='account',
            constraint=models.UniqueConstraint(condition=models.Q(('kind', 'house')), fields=('member', 'service'), name='one_house_account_a_service'),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name='account',
            trigger=pgtrigger.compiler.Trigger(name='owner_fixed', sql=pgtrigger.compiler.UpsertTriggerSql(condition='WHEN (OLD."code" IS DISTINCT FROM (NEW."code") OR OLD."member_id" IS DISTINCT FROM (NEW."member_id") OR OLD."service_id" IS DISTINCT FROM (NEW."service_id") OR OLD."kind" IS DISTINCT FROM (NEW."kind") OR OLD."client_id" IS DISTINCT FROM (NEW."client_id"))', func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;", hash='85affac409e6cc07d3703cbbfa16c26eee889ca0', operation='UPDATE', pgid='pgtrigger_owner_fixed_31f20', table='portal_account', when='BEFORE')),
        ),
    ]
