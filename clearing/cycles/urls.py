from django.urls import path

from clearing.cycles import views

urlpatterns = [
    path("", views.CycleList.as_view(), name="cycles"),
    path("new/", views.new, name="cycle-new"),
    path("<int:pk>/", views.cycle_page, name="cycle"),
    path("<int:pk>/<slug:verb>/", views.take_step, name="cycle-step"),
]
