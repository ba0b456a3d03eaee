"""Each app's files, as saved and as re-saved by editors and spreadsheets."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mindlatch.errors import InputError
from mindlatch.recordings import Contact, inspect_recording
from support import app_files


def assert_reads_as(recording, file):
    assert (recording.rate_hz, recording.headset) == (file.rate_hz, file.headset)
    assert [name.upper() for name in recording.channels] == [name.upper() for name in file.channels]
    np.testing.assert_allclose(recording.microvolts, file.microvolts, atol=1e-6)


def cells_of(line):
    return re.split(", |[;\t]" if ", " in line or "," not in line else ",", line)


def each_row(text, change):
    return "".join(change(cells_of(line)) + "\n" for line in text.splitlines())


def with_blank_rows(text):
    lines = text.splitlines()
    return (
        "\n\n" + "".join(line + ("\n" if n % 50 else "\n\n,,,\n") for n, line in enumerate(lines)) + "\n \n"
    )


def cut_off(text):
    last = text.splitlines()[-1]
    return text + last[: len(cells_of(last)[0])]


SAVINGS = {
    "as it was": str.encode,
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 BE without BOM": lambda text: text.encode("utf-16-be"),
    "code page and title": lambda text: f"Müller, 2. Sitzung (5 µV)\n\n{text}".encode("cp1252"),
    "a date for a title": lambda text: f"2024\n{text}" if text[0].isalpha() else text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "double spacing": lambda text: text.replace("\n", "\r\r\n"),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", each_row(text, ";".join)),
    "tabs": lambda text: each_row(text, "\t".join),
    "quotes": lambda text: each_row(text, lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "a delimiter after each row": lambda text: each_row(text, lambda cells: "\t".join([*cells, ""])),
    "capitals": str.upper,
    "blank rows": with_blank_rows,
    "no last line break": str.rstrip,
    "cut-off last line": cut_off,
    "zeros after a power cut": lambda text: text + "\0" * 4096,
}


@pytest.fixture(scope="module", params=app_files.APPS, ids=lambda app: app.__name__)
def file(request):
    return request.param()


@pytest.mark.parametrize("saving", SAVINGS)
def test_an_apps_file_reads_the_same_however_it_was_saved(read, file, saving):
    assert_reads_as(read(SAVINGS[saving](file.text)), file)


def test_deleted_rows_become_a_gap_of_their_length(read, file):
    lines = file.text.splitlines(keepends=True)
    lost = round(file.rate_hz * 0.4)
    if "Time, Value\n23:" in file.text:
        lost = 1100  # whole seconds show only a longer loss
    start = len(lines) // 4
    recording = read("".join(lines[:start] + lines[start + lost :]))
    assert recording.rate_hz == file.rate_hz
    assert np.isnan(recording.microvolts[0]).sum() == pytest.approx(lost, rel=0.15)
    np.testing.assert_allclose(recording.microvolts[:, -50:], file.microvolts[:, -50:], atol=1e-6)


@cache
def text_of(app):
    return app().text


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(st.sampled_from(app_files.APPS), st.data())
def test_a_mangled_file_is_read_or_refused_in_one_line(save, app, data):
    content = bytearray(text_of(app)[: data.draw(st.integers(0, 5000))].encode())
    scraps = st.sampled_from([b",", b";", b"\n", b'"', b"9e99", b"-", b":", b"nan", b"\xff"]) | st.binary(
        max_size=5
    )
    for place, scrap in data.draw(st.lists(st.tuples(st.integers(0, len(content)), scraps), max_size=6)):
        content[place : place + 2] = scrap
    try:
        outcome = f"{inspect_recording(save(bytes(content))).recording.seconds:.0f} s"
    except InputError as error:
        outcome = str(error)
    assert re.fullmatch(r"\d+ s|[^\n]+\.", outcome)


def test_mind_monitors_default_of_one_row_a_second_is_refused_whatever_the_flags(read):
    text = app_files.mind_monitor(rate_hz=1, seconds=120).text
    for options in ({}, {"rate_hz": 256}, {"headset": "muse"}):
        with pytest.raises(InputError, match=r"one row a second.*Recording Interval to Constant"):
            read(text, **options)


def test_band_powers_alone_are_refused(read):
    neuroview = app_files.table(["Time, PoorSignal, Attention, Meditation"], [["16:40:53", 0, 3, 5]] * 9)
    capture = bytes.fromhex("aaaa200200831800009400004200000b00006400004d00003d000007000005040d053d34") * 9
    for content in (app_files.mind_monitor(raw=False).text, neuroview, capture):
        with pytest.raises(InputError, match="band powers but no raw signal"):
            read(content)


def test_poor_signal_becomes_contact(read):
    recording = read(app_files.eegid(lambda n: (0, 26, 200, 0)[n // 512]).text)
    expected = np.repeat([Contact.GOOD, Contact.POOR, Contact.NONE, Contact.GOOD], 512)
    np.testing.assert_array_equal(recording.contact, expected)


def test_samples_that_emotiv_made_up_are_gaps(read):
    recording = read(app_files.emotivpro(lambda n: int(100 <= n < 103)).text)
    assert np.flatnonzero(~recording.usable()).tolist() == [100, 101, 102]


def test_one_lost_openbci_packet_shows_by_its_counter(read):
    lines = app_files.openbci_5().text.splitlines(keepends=True)
    recording = read("".join(lines[:305] + lines[306:]))
    assert np.flatnonzero(~recording.usable()).tolist() == [300]


def test_openbci_channels_answer_to_the_files_names_and_the_usual_wiring(read, caplog):
    file = app_files.openbci_5()
    for names in (["Ch2", "Ch1"], ["EXG Channel 1", "EXG Channel 0"], ["2", "1"], ["Fp2", "Fp1"]):
        assert not caplog.text
        np.testing.assert_array_equal(read(file.text, channels=names).microvolts, file.microvolts[[1, 0]])
    assert "Ch2 for Fp2, Ch1 for Fp1" in caplog.text


def test_time_and_value_at_another_rate_is_no_mindwave(read):
    text = app_files.table(["time,value"], [[app_files.EPOCH + n / 100, n * 37 % 90] for n in range(500)])
    with pytest.raises(InputError, match="`units`"):
        read(text)
