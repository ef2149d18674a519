from django.apps import AppConfig


class OffsetsConfig(AppConfig):
    name = "clearing.offsets"

    def ready(self) -> None:
        from clearing.offsets import reversals
        from clearing.trades.book import changed

        changed.connect(reversals.on_change)
