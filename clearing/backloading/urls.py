from django.urls import path

from clearing.backloading import views

urlpatterns = [
    path("", views.CycleList.as_view(), name="backloading"),
    path("<int:pk>/", views.CyclePage.as_view(), name="backloading-cycle"),
    path("<int:pk>/<slug:verb>/", views.take_cycle_step, name="backloading-cycle-step"),
    path("transactions/", views.ItemList.as_view(), name="backloading-transactions"),
    path("transactions/<int:pk>/<slug:verb>/", views.take_transaction_step, name="backloading-item-step"),
]
