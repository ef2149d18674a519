from django.urls import path

from clearing.offsets import views

urlpatterns = [
    path("trades/<int:pk>/reverse/", views.reverse_trade, name="trade-reverse"),
    path("hedges/", views.HedgeList.as_view(), name="hedges"),
    path("hedges/new/", views.book_hedge, name="hedge-new"),
    path("hedges/<int:pk>/", views.hedge_page, name="hedge"),
    path("hedges/<int:pk>/<slug:verb>/", views.take_hedge_step, name="hedge-step"),
]
