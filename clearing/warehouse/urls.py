from django.urls import path

from clearing.warehouse import views

urlpatterns = [
    path("", views.MessageList.as_view(), name="warehouse"),
    path("send/", views.send, name="warehouse-send"),
    path("differences/", views.DifferenceList.as_view(), name="differences"),
    path("differences/new/", views.report_difference, name="difference-new"),
    path("differences/<int:pk>/", views.difference_page, name="difference"),
    path("differences/<int:pk>/<slug:verb>/", views.difference_step, name="difference-step"),
]
