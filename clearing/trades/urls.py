from django.urls import path

from clearing.trades import views

urlpatterns = [
    path("contracts/", views.Blotter.as_view(), name="contracts"),
    path("contracts/<slug:contract_id>/", views.contract_page, name="contract"),
]
