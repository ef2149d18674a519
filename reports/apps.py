from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "reports"

    def ready(self) -> None:
        from clearing.backloading.weekly import report_due
        from clearing.compression.netting import run_finished
        from reports import services

        run_finished.connect(services.publish_compression)
        report_due.connect(services.publish_backloading)
