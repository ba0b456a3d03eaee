"""Where the store is."""

import os
from pathlib import Path

from platformdirs import user_data_path

STORE_FILE = "mindlatch.sqlite3"


def default_home() -> Path:
    """Return the folder of the default store: `MINDLATCH_HOME`, or else the user's data folder."""
    return Path(os.environ.get("MINDLATCH_HOME") or user_data_path("mindlatch", appauthor=False)).expanduser()
