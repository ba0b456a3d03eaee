"""The logs of NeuroSky's own software: the driver's data and stream logs, and the Connector's JSON."""

import re
from collections.abc import Iterator

import numpy as np

from mindlatch.recordings._file import File
from mindlatch.recordings.formats.thinkgear import Capture
from mindlatch.recordings.hints import Hints
from mindlatch.recordings.recording import Contact
from mindlatch.recordings.text.stamps import stated_scale
from mindlatch.recordings.traces import Traces

_STAMP = r"\W*(?:(\d+[.,]\d+):)?"
# 1700000000.000: [80]     98, 0062, -2.425220
_DATA_ROW = re.compile(rf"{_STAMP}\s*\[([0-9a-f]{{2}})\]\s*(-?\d{{1,9}}\b)?(.?)", re.IGNORECASE)
# 1700000000.000:  AA AA 04 80 02 00 62 1B
_HEX_PACKET = re.compile(r"AA\W+(0x)?AA\W+(0x)?(04\W+(0x)?80|20\W+(0x)?02)\b", re.IGNORECASE)
_HEX_STAMP = re.compile(r"^\W*(?:(\d+[.,]\d+):|[\d:.]+ ->)")
_HEX_BYTE = re.compile(r"\b(?:0x)?([0-9a-f]{2})\b", re.IGNORECASE)
# {"rawEeg":98}. A script that saves the socket's bytes often breaks a record, so fields are taken one by one.
_FIELD = re.compile(
    r"""["'](rawEeg|poorSignalLevel|eSense|eegPower|time(?:stamp)?)["']+\s*:[\s"]*(-?\d{1,19}(?:\.\d+)?(?=[\s"]*[,}]))?""",
    re.IGNORECASE,
)


def _contact(poor_signal: float) -> Contact:
    return Contact.NONE if poor_signal == 200 else Contact.POOR if poor_signal else Contact.GOOD


def _lines(file: File, capture: Capture) -> Iterator[str]:
    for lines in file.lines():
        yield from lines
        if capture.has_enough():
            return


def is_data_log(file: File) -> bool:
    rows = filter(None, map(_DATA_ROW.match, file.text_head.split("\n")[:400]))
    return sum(row[2] in ("80", "02") for row in rows) > 2


def read_data_log(file: File, hints: Hints) -> Traces:
    capture, is_cut_off = Capture(file.source, hints), False
    for row in filter(None, map(_DATA_ROW.match, _lines(file, capture))):
        stamp, code, value, after = row.groups()
        if is_cut_off:  # a last line may be, but any other is a lost sample
            capture.add(None)
        is_cut_off = code == "80" and (value is None or (bool(stamp) and not after))
        if code == "80" and not is_cut_off:
            capture.add(int(value))
        elif code == "02" and value:
            capture.report(_contact(int(value)))
        if stamp:
            capture.stamp(float(stamp.replace(",", ".")))
    return capture.traces("ThinkGear data log", needs_reports=False)


def is_stream_log(file: File) -> bool:
    lines = (_HEX_STAMP.sub("", line) for line in file.text_head.split("\n")[:400])
    return len(_HEX_PACKET.findall(" ".join(lines))) > 2


def read_stream_log(file: File, hints: Hints) -> Traces:
    capture = Capture(file.source, hints)
    for line in _lines(file, capture):
        stamp = _HEX_STAMP.match(line)
        capture.decode(bytes.fromhex("".join(_HEX_BYTE.findall(line, stamp.end() if stamp else 0))))
        if stamp and stamp[1]:
            capture.stamp(float(stamp[1].replace(",", ".")))
    return capture.traces("ThinkGear stream log", needs_reports=True)


def is_connector_log(file: File) -> bool:
    names = [name.lower() for name, _ in _FIELD.findall(file.text_head)]
    return sum(name in ("raweeg", "poorsignallevel", "esense") for name in names) > 2


def _fields(file: File, capture: Capture) -> Iterator[tuple[str, str]]:
    unfinished = ""
    for chunk in file.text():
        text, brace, unfinished = (unfinished[-1000:] + chunk).rpartition("}")
        yield from ((name.lower(), value) for name, value in _FIELD.findall(text + brace))
        if capture.has_enough():
            return


def read_connector_log(file: File, hints: Hints) -> Traces:
    capture, scale = Capture(file.source, hints), None
    for name, value in _fields(file, capture):
        if name == "raweeg":
            capture.add(round(float(value)) if value else None)
        elif name == "poorsignallevel":
            if value:
                capture.report(_contact(float(value)), ends_second=False)
        elif name in ("esense", "eegpower"):  # unlike the contact, these come just once a second
            capture.end_second()
        elif value and (scale := scale or stated_scale("", np.array([float(value)]))):
            capture.stamp(float(value) * scale)
    return capture.traces("ThinkGear Connector log", needs_reports=False)
