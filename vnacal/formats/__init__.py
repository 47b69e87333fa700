"""Files: networks, kits and steps as people save and type them."""

from vnacal.formats._dispatch import read, write
from vnacal.formats._kit_file import load_kit

__all__ = ["load_kit", "read", "write"]
