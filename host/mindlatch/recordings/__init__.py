"""Reading and writing recordings."""

from mindlatch.recordings._finding import find_recordings
from mindlatch.recordings.channels import match_channels
from mindlatch.recordings.inspection import ChannelQuality, Inspection, inspect_recording
from mindlatch.recordings.plotting import plot_inspection
from mindlatch.recordings.reading import RecordingLike, as_recording, read_recording
from mindlatch.recordings.recording import Contact, Recording
from mindlatch.recordings.usability import check_usable, default_channels
from mindlatch.recordings.writing import write_recording

__all__ = [
    "ChannelQuality",
    "Contact",
    "Inspection",
    "Recording",
    "RecordingLike",
    "as_recording",
    "check_usable",
    "default_channels",
    "find_recordings",
    "inspect_recording",
    "match_channels",
    "plot_inspection",
    "read_recording",
    "write_recording",
]
