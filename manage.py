#!/usr/bin/env python
"""The checkout's form of the `novate` command."""

from portal.launch.cli import main

if __name__ == "__main__":
    main()
