from django.urls import path

from reports import views

urlpatterns = [
    path("", views.home, name="home"),
    path("reports/", views.ReportList.as_view(), name="reports"),
    path("reports/<int:pk>/download/", views.download, name="report-download"),
]
