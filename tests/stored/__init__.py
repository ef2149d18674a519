"""Small houses as earlier versions stored them, each with its API's schema and what its API answered. Never edit one.

`python -m tests.stored NAME` adds this version's.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
HOUSES = sorted(FOLDER.glob("*.zip"))
