from django.urls import include, path

from reports.views import home, readiness

urlpatterns = [
    path("", home.page, name="home"),
    path("search/", home.search_page, name="search"),
    path("readiness/", readiness.page, name="readiness"),
    path("reports/", include("reports.views.centre")),
    path("extracts/", include("reports.views.extracts")),
    path("sftp/", include("reports.views.keys")),
]
