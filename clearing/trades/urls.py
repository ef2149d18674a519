from django.urls import path

from clearing.trades import views

urlpatterns = [
    path("positions/", views.PositionList.as_view(), name="positions"),
    path("contracts/", views.Blotter.as_view(), name="contracts"),
    path("contracts/desk/", views.move_to_desk, name="move-to-desk"),
    path("contracts/<slug:contract_id>/", views.contract_page, name="contract"),
]
