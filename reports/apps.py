from django.apps import AppConfig


class ReportsConfig(AppConfig):
    name = "reports"

    def ready(self) -> None:
        from clearing.backloading.services.weekly import report_due
        from clearing.compression.services.runs import run_finished
        from clearing.defaults.services.fund import levied
        from collateral.services.ledger import posted
        from portal.jobs import recovered
        from reports.services import corrections, triggered

        run_finished.connect(triggered.on_compression)
        report_due.connect(triggered.on_backloading)
        levied.connect(triggered.on_levy)
        posted.connect(triggered.on_posting)
        recovered.connect(corrections.on_recovery)
