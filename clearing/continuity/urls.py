from django.urls import path

from clearing.continuity.views import holidays, incidents, notices

urlpatterns = [
    path("clearing-notices/", notices.CircularList.as_view(), name="circulars"),
    path("clearing-notices/new/", notices.publish, name="circular-new"),
    path("clearing-notices/extend/", notices.extend, name="extension-new"),
    path("clearing-notices/<int:pk>/", notices.circular_page, name="circular"),
    path("clearing-notices/<int:pk>/<slug:verb>/", notices.take_step, name="circular-step"),
    path("incidents/", incidents.IncidentList.as_view(), name="incidents"),
    path("incidents/new/", incidents.report, name="incident-new"),
    path("incidents/mail/", incidents.enter_mail, name="mail-new"),
    path("incidents/mail/withdraw/", incidents.withdraw_mail, name="mail-withdrawal"),
    path("incidents/<int:pk>/", incidents.incident_page, name="incident"),
    path("incidents/<int:pk>/<slug:verb>/", incidents.take_step, name="incident-step"),
    path("holidays/", holidays.holidays_page, name="holidays"),
]
