"""The formats that are read. To add one, write a module with its test and its reader, and list it here.

A reader imports its library only when it runs.
"""

from collections.abc import Callable

from mindlatch.recordings._file import File
from mindlatch.recordings.formats import (
    _json,
    _plotter,
    _thinkgear_logs,
    _variables,
    _workbook,
    edf,
    mne_raw,
    thinkgear,
    xdf,
)
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.text import reading as text
from mindlatch.recordings.traces import Traces

Reader = Callable[[File, Hints], Traces]

# The first whose test passes reads the file.
FORMATS: tuple[tuple[Callable[[File], bool], Reader], ...] = (
    (edf.is_edf, edf.read_edf),
    (xdf.is_xdf, xdf.read_xdf),
    (_workbook.is_workbook, _workbook.read_workbook),
    (_variables.is_numpy, _variables.read_numpy),
    (thinkgear.is_capture, thinkgear.read_capture),
    (mne_raw.is_for_mne, mne_raw.read_with_mne),
    (_variables.is_matlab, _variables.read_matlab),
    (_thinkgear_logs.is_data_log, _thinkgear_logs.read_data_log),
    (_thinkgear_logs.is_stream_log, _thinkgear_logs.read_stream_log),
    (_thinkgear_logs.is_connector_log, _thinkgear_logs.read_connector_log),
    (_json.is_json, _json.read_json),
    (_plotter.is_plotter_log, _plotter.read_plotter_log),
    (text.is_text_file, text.read_text),
)
