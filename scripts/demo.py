"""Set up an environment and run `vnacal demo`. Arguments are passed on."""

import subprocess
import sys

from _environment import prepare

if __name__ == "__main__":
    sys.exit(subprocess.call([str(prepare() / "python"), "-m", "vnacal", "demo", *sys.argv[1:]]))
