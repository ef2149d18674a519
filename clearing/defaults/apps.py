from django.apps import AppConfig


class DefaultsConfig(AppConfig):
    name = "clearing.defaults"

    def ready(self) -> None:
        from clearing.defaults import morning
        from clearing.margin.runs import margined

        margined.connect(morning.on_run)
