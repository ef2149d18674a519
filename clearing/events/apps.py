from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "clearing.events"

    def ready(self) -> None:
        from clearing.events.selectors.holds import held_contracts
        from clearing.events.services import pairs
        from clearing.trades.selectors import holds
        from clearing.trades.services.book import changed

        holds.register(held_contracts)
        changed.connect(pairs.follow_contracts)
