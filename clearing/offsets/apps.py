from django.apps import AppConfig


class OffsetsConfig(AppConfig):
    name = "clearing.offsets"

    def ready(self) -> None:
        from clearing.offsets.selectors.panels import reversals_of_trade, reverse_button
        from clearing.offsets.services import reversals
        from clearing.trades.selectors import panels
        from clearing.trades.services.book import changed

        panels.register(panels.Place.TRADE_BUTTONS, reverse_button)
        panels.register(panels.Place.TRADE_PANELS, reversals_of_trade)
        changed.connect(reversals.on_book_change)
