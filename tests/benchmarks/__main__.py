"""`./run bench [NAME ...]`. Each figure is a ratio to a baseline that is timed in the same run."""

import os
import subprocess
import sys
from importlib import import_module

NAMES = ("margin", "checking", "uploading", "netting", "cycles", "reading", "reporting", "pages", "batch")
os.environ |= {"DJANGO_SETTINGS_MODULE": "tests.settings", "OPENBLAS_NUM_THREADS": "1"}

asked = sys.argv[1:] or NAMES
if unknown := set(asked) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from {', '.join(NAMES)}.")
if len(asked) > 1:
    # A process each, so that none inherits another's caches or its peak memory.
    sys.exit(max([subprocess.call([sys.executable, "-m", __package__, name]) for name in asked]))

import django  # noqa: E402

django.setup()
import_module(f"{__package__}.{asked[0]}").report()
