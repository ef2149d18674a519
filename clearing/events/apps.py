from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "clearing.events"

    def ready(self) -> None:
        from clearing.events import pairs, settling
        from clearing.margin.runs import day_begins
        from clearing.trades.book import changed

        day_begins.connect(settling.take_effect)
        changed.connect(pairs.follow)
