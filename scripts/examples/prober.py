"""The connections of prober.toml. A real one moves the prober here, and returns when it is down."""

import sys


def connect(connection):
    site = connection.device or connection.label
    print(f"prober: down on {site}", file=sys.stderr)
