from django.urls import path

from clearing.porting import views

urlpatterns = [
    path("", views.TransferList.as_view(), name="transfers"),
    path("new/<slug:kind>/", views.new_transfer, name="transfer-new"),
    path("<int:pk>/", views.transfer_page, name="transfer"),
    path("<int:pk>/documents/<slug:purpose>/", views.document, name="transfer-document"),
    # Three steps have views of their own, at the addresses that `transfer-step` gives for their verbs.
    path("<int:pk>/sign/", views.sign),
    path("<int:pk>/sign-response/", views.sign, {"is_response": True}),
    path("<int:pk>/consent/", views.consent),
    path("<int:pk>/<slug:verb>/", views.take_step, name="transfer-step"),
]
