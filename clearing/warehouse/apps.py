from django.apps import AppConfig


class WarehouseConfig(AppConfig):
    name = "clearing.warehouse"

    def ready(self) -> None:
        from clearing.trades.selectors import holds, panels
        from clearing.trades.services.book import changed
        from clearing.warehouse.selectors.holds import held_contracts
        from clearing.warehouse.selectors.panels import messages_sent
        from clearing.warehouse.services import queueing

        holds.register(held_contracts, is_for_warehouse=True)
        panels.register(panels.Place.CONTRACT_FACTS, messages_sent)
        changed.connect(queueing.queue_messages)
