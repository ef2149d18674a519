from django.urls import include, path

from reports.views import centre, day, extracts, keys, readiness, search, today

report_patterns = [
    path("", day.page, name="reports"),
    path("all/", centre.ReportList.as_view(), name="report-list"),
    path("catalogue/", centre.catalogue, name="report-catalogue"),
    path("zip/", centre.download_day, name="report-zip"),
    path("<int:pk>/", centre.report_page, name="report"),
    path("<int:pk>/download/", centre.download, name="report-download"),
    path("<int:pk>/<slug:verb>/", centre.take_step, name="report-step"),
]
extract_patterns = [
    path("", extracts.page, name="extracts"),
    path("<int:pk>/", extracts.saved_page, name="extract"),
    path("<int:pk>/<slug:verb>/", extracts.take_step, name="extract-step"),
]
key_patterns = [
    path("", keys.page, name="ssh-keys"),
    path("<int:pk>/", keys.key_page, name="ssh-key"),
    path("<int:pk>/<slug:verb>/", keys.take_step, name="ssh-key-step"),
]
urlpatterns = [
    path("", today.page, name="home"),
    path("waiting/", today.waiting, name="waiting"),
    path("tour/", today.tour, name="tour"),
    path("search/", search.page, name="search"),
    path("readiness/", readiness.page, name="readiness"),
    path("reports/", include(report_patterns)),
    path("extracts/", include(extract_patterns)),
    path("sftp/", include(key_patterns)),
]
