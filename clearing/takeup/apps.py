from django.apps import AppConfig


class TakeupConfig(AppConfig):
    name = "clearing.takeup"

    def ready(self) -> None:
        from clearing.takeup.selectors.panels import consents_of_trade
        from clearing.trades.selectors import panels

        panels.register(panels.Place.TRADE_PANELS, consents_of_trade, order=1)
