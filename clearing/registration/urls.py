from django.urls import path

from clearing.registration import views

urlpatterns = [
    path("trades/", views.TradeList.as_view(), name="trades"),
    path("trades/new/", views.type_trade, name="trade-new"),
    path("trades/decide/", views.decide, name="trades-decide"),
    path("trades/<int:pk>/", views.trade_page, name="trade"),
    path("take-up/answer/", views.answer_consents, name="consents-answer"),
]
