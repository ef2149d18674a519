from django.apps import AppConfig


class WarehouseConfig(AppConfig):
    name = "clearing.warehouse"

    def ready(self) -> None:
        from clearing.trades.book import changed
        from clearing.warehouse import queueing

        changed.connect(queueing.on_change)
