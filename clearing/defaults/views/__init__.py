from clearing.defaults.views import auctions, close_outs, distribution, fund, registers, what_if

urlpatterns = [
    each for part in (fund, close_outs, auctions, distribution, what_if, registers) for each in part.urlpatterns
]
