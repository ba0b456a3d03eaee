"""Models, templates, paired boards and the log, in one SQLite file."""

from mindlatch.store.backup import backup_store, restore_store
from mindlatch.store.database import default_home
from mindlatch.store.records import Device, Enrolment, Event, Guest, HeadsetLink, Push
from mindlatch.store.store import Store

__all__ = [
    "Device",
    "Enrolment",
    "Event",
    "Guest",
    "HeadsetLink",
    "Push",
    "Store",
    "backup_store",
    "default_home",
    "restore_store",
]
