"""Stored jobs name reports' tasks by the paths that they had when they were queued."""

import pytest
from django.utils.module_loading import import_string

from portal.models import Job
from reports import tasks
from reports.services import corrections


@pytest.mark.parametrize(
    ("module", "name", "task"),
    [
        ("corrections", "publish_again", tasks.publish_again),
        ("services", "publish_again", tasks.publish_again),
        ("services", "publish_results", tasks.publish_results),
        ("extracts", "publish", tasks.publish_extract),
        ("tasks", "publish_together", tasks.publish_together),
    ],
)
def test_an_old_path_leads_to_its_task_whose_recovery_corrects_nothing(module, name, task):
    job = Job(task=f"reports.{module}.{name}")
    assert import_string(job.task) is task
    # The test has no database, so any search for reports to correct would fail it.
    corrections.on_recovery(job=job)
