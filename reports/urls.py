from django.urls import include, path

from reports.views import centre, extracts, home, keys, readiness, today

report_patterns = [
    path("", centre.ReportList.as_view(), name="reports"),
    path("catalogue/", centre.catalogue, name="report-catalogue"),
    path("zip/", centre.download_day, name="report-zip"),
    path("<int:pk>/", centre.report_page, name="report"),
    path("<int:pk>/download/", centre.download, name="report-download"),
    path("<int:pk>/<slug:verb>/", centre.take_step, name="report-step"),
]
extract_patterns = [
    path("", extracts.page, name="extracts"),
    path("<int:pk>/<slug:verb>/", extracts.take_step, name="extract-step"),
]
key_patterns = [
    path("", keys.page, name="ssh-keys"),
    path("<int:pk>/<slug:verb>/", keys.take_step, name="ssh-key-step"),
]
urlpatterns = [
    path("", today.page, name="home"),
    path("waiting/", today.waiting, name="waiting"),
    path("tour/", today.tour, name="tour"),
    path("search/", home.search_page, name="search"),
    path("readiness/", readiness.page, name="readiness"),
    path("reports/", include(report_patterns)),
    path("extracts/", include(extract_patterns)),
    path("sftp/", include(key_patterns)),
]
