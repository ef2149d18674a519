from django.urls import path

from portal.operating.api import Metrics
from portal.operating.views import send_mail_again
from portal.web import day, personal, records

urlpatterns = [
    path("healthz", day.health),
    path("metrics", Metrics.as_view({"get": "scrape"})),
    path("operations/", day.operations, name="operations"),
    path("operations/send-mail-again/", send_mail_again, name="send-mail-again"),
    path("timetable/", day.timetable_page, name="timetable"),
    path("timetable/advance/", day.advance, name="advance"),
    path("timetable/clock/", day.clock_progress, name="clock-progress"),
    path("jobs/", day.JobList.as_view(), name="jobs"),
    path("jobs/<int:pk>/retry/", day.retry_job, name="job-retry"),
    path("inbox/", personal.Inbox.as_view(), name="notices"),
    path("inbox/read/", personal.read_all, name="notices-read"),
    path("inbox/<int:pk>/", personal.open_notice, name="notice"),
    path("email-settings/", personal.email_settings_page, name="email-settings"),
    path("clearing-accounts/", records.AccountList.as_view(), name="accounts"),
    path("audit/", records.AuditList.as_view(), name="audit"),
]
