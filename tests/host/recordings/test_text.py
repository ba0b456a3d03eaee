"""Tables from no known app."""

import os

import numpy as np
import pytest

from mindlatch.errors import InputError
from mindlatch.recordings import _file, limits, read_recording
from mindlatch.recordings.text.cells import parse_clock, parse_number
from support.app_files import COUNT, EPOCH, clock, noise, table

VALUES = noise(2, 250)
COUNTS = VALUES[0].round().astype(int)


def stamped(header, stamp=lambda n: n / 250, values=VALUES):
    return table([header], ([stamp(n), *row] for n, row in enumerate(values.T)))


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("time", lambda n: n / 250),
        ("time", lambda n: 4 * n),
        ("t", lambda n: 4000 * n),
        ("millis", lambda n: 73_000 + 4 * n),
        ("time", lambda n: (n + 100) // 250),
        ("Time [ms]", lambda n: n // 25 * 100),
        ("timestamp", lambda n: 1000 * EPOCH + 4 * n),
        ("timestamp", lambda n: 10**9 * EPOCH + 4_000_000 * n),
        ("when", lambda n: clock(n / 250)),
        ("time", lambda n: f"0 days 00:00:{n / 250:09.6f}"),
        ("when", lambda n: clock(n / 250, "%Y-%m-%dT%H:%M:%S.%f") + "Z"),
        ("when", lambda n: clock(n / 250, "%d/%m/%Y %H:%M:%S.%f")),
        ("when", lambda n: clock(n / 250, "%I:%M:%S.%f") + clock(n / 250, " %p", None)),
        ("when", lambda n: clock(n / 250, "%M:%S.%f", -5)),
    ],
)
def test_the_rate_comes_from_any_kind_of_timestamp(read, name, stamp):
    recording = read(stamped(f"{name},Fp1 (uV),Fp2 (uV)", stamp))
    assert (recording.rate_hz, recording.channels) == (250, ("Fp1", "Fp2"))
    np.testing.assert_array_equal(recording.microvolts, VALUES)


@pytest.mark.parametrize(
    "title", ["# fs=250", "Sample rate,250", "Sampling frequency (Hz): 250.0", "rate: 0.25 kHz"]
)
def test_the_rate_comes_from_a_line_above_the_header(read, title):
    assert read(table([title, "Fp1,Fp2"], VALUES.T)).rate_hz == 250


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("time,Fp1 [mV],Fp2 [mV]", 1e3),
        ("time,Fp1_V,Fp2_V", 1e6),
        ("time,Fp1 (µV),Fp2 (μV)", 1),
        ("time,Fp1,Fp2\ns,mV,mV", 1e3),
        ("Units: mV\ntime,Fp1,Fp2", 1e3),
        ("# time,EEG Fp1 (uV),EEG.Fp2 (uV)", 1),
    ],
)
def test_stated_units_need_no_warning(read, caplog, header, scale):
    recording = read(stamped(header, values=VALUES / scale))
    np.testing.assert_allclose(recording.microvolts, VALUES)
    assert (recording.channels, caplog.text) == (("Fp1", "Fp2"), "")


@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
def test_units_told_by_amplitude_are_never_silent(read, caplog, unit, scale):
    hum = 12_000 * np.sin(2 * np.pi * 50 * np.arange(1000) / 250)
    recording = read(stamped("time,Fp1,Fp2", values=(VALUES + hum + 30_000) / scale))
    np.testing.assert_allclose(recording.microvolts, VALUES + hum + 30_000)
    assert f"read in {unit}," in caplog.text


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({}, "`rate_hz` or `headset`"),
        ({"rate_hz": 512}, "`units`.*`headset`"),
        ({"rate_hz": 300, "units": "counts"}, "`headset`"),
        ({"rate_hz": float("nan")}, "`rate_hz`"),
        ({"units": "furlongs"}, "`units` V, mV, uV or counts"),
        ({"headset": "hat"}, "`headset` mindwave"),
        ({"headset": "mindwave", "channels": ["Nope"]}, "no channel Nope, only Ch1"),
        ({"headset": "mindwave", "channels": ["Ch2"]}, "no channel Ch2"),
        ({"channels": ["Fp1", "FP1"]}, "twice"),
    ],
)
def test_what_cannot_be_known_names_its_argument(read, options, flag):
    with pytest.raises(InputError, match=flag):
        read(table([], COUNTS[:, None]), **options)


@pytest.mark.parametrize("options", [{"headset": "mindwave"}, {"rate_hz": 512, "units": "counts"}])
def test_a_bare_column_of_counts(read, options):
    recording = read(table(["My recording", "2024-05-01 10:00"], COUNTS[:, None]), **options)
    assert (recording.rate_hz, recording.headset) == (512, "mindwave")
    np.testing.assert_array_equal(recording.microvolts[0], COUNTS * COUNT)


def test_a_bare_column_may_have_decimal_commas(read):
    text = table([], VALUES[:1].T).replace(".", ",")
    np.testing.assert_array_equal(read(text, rate_hz=250).microvolts, VALUES[:1])


@pytest.mark.parametrize("delimiter", [",", " ", "\t", "|"])
def test_without_a_header_index_and_time_are_no_channels(read, caplog, delimiter):
    recording = read(table([], ([n, n / 250, *row] for n, row in enumerate(VALUES.T)), delimiter))
    np.testing.assert_array_equal(recording.microvolts, VALUES)
    assert "columns 3, 4 are taken as EEG" in caplog.text


def test_extra_fields_never_shift_columns(read):
    for extra in (lambda n: [7, 8] * (n % 3), lambda n: [7]):
        text = table(["time,Fp1,Fp2"], ([n / 250, *row, *extra(n)] for n, row in enumerate(VALUES.T)))
        np.testing.assert_array_equal(read(text).microvolts, VALUES)


@pytest.mark.parametrize("name", ["Fp1", "EEG"])
def test_a_repeated_name_keeps_both_columns(read, name):
    text = stamped(f"time,{name},{name}")
    assert read(text).channels == (name, f"{name}#2")
    np.testing.assert_array_equal(read(text, channels=[f"{name}#2", name]).microvolts, VALUES[::-1])


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "inf", "#VALUE!", "1e300"])
@pytest.mark.parametrize("row", [0, 1, 500])
def test_a_cell_without_a_number_is_a_gap_in_its_channel_alone(read, cell, row):
    cells, expected = VALUES.astype(object), VALUES.copy()
    cells[0, row], expected[0, row] = cell, np.nan
    np.testing.assert_array_equal(read(stamped("time,Fp1_uV,Fp2_uV", values=cells)).microvolts, expected)


def test_empty_rows_without_timestamps_are_a_gap(read):
    cells, expected = VALUES.astype(object), VALUES.copy()
    cells[:, 150:450], expected[:, 150:450] = "", np.nan
    np.testing.assert_array_equal(read(table(["Fp1,Fp2"], cells.T), rate_hz=250).microvolts, expected)


def test_the_row_numbers_of_r_shift_nothing_either(read):
    text = table(["time,Fp1,Fp2"], ([f'"{n + 1}"', n / 250, *row] for n, row in enumerate(VALUES.T)))
    np.testing.assert_array_equal(read(text).microvolts, VALUES)


def test_rows_in_the_wrong_order_or_direction_are_refused(read):
    for text, message in (
        (stamped("time,Fp1,Fp2", lambda n: 9 - n / 250), "backwards"),
        (stamped("time,Fp1,Fp2", lambda n: n * 617 % VALUES.shape[1] / 250), "out of order"),
        (table([], VALUES), "row per"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, rate_hz=250)


def test_a_repeated_header_and_a_footer_are_no_samples(read):
    lines = stamped("time,Fp1,Fp2").splitlines(keepends=True)
    text = "".join([*lines[:600], lines[0], "# blink\n", *lines[600:], "Total,12.5,13.5\n"])
    np.testing.assert_array_equal(read(text).microvolts, VALUES)


def test_the_size_of_a_chunk_changes_nothing(read, monkeypatch):
    monkeypatch.setattr(_file, "_CHUNK_CHARACTERS", 997)
    np.testing.assert_array_equal(read(stamped("time,Fp1,Fp2") + "4.0,1").microvolts, VALUES)


def test_a_flag_overrules_the_file_with_a_warning(read, caplog):
    recording = read(stamped("time,Fp1 (uV),Fp2 (uV)"), rate_hz=200, units="mV")
    assert (recording.rate_hz, recording.microvolts[0, 0]) == (200, VALUES[0, 0] * 1000)
    assert "says 250 Hz" in caplog.text
    assert "is in uV" in caplog.text


def test_timestamps_that_claim_a_year_are_refused(read):
    with pytest.raises(InputError, match="the limit is 24"):
        read(stamped("time,Fp1,Fp2", lambda n: n / 250 + 3e7 * (n > 500)))


def test_a_huge_file_is_refused_from_its_first_rows(save):
    path = save(table([], COUNTS[:, None]) * 400)
    os.truncate(path, 10**9)
    with pytest.raises(InputError, match="the limit is 24"):
        read_recording(path, headset="mindwave")


def test_too_many_values_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 1500)
    assert read(stamped("time,Fp1,Fp2"), channels=["Fp1"]).samples == 1000
    with pytest.raises(InputError, match="fewer channels with `channels`"):
        read(stamped("time,Fp1,Fp2"))


@pytest.mark.parametrize(
    ("cell", "decimal_comma", "number"),
    [
        ("1,234", True, 1.234),
        ("1,234", False, 1234),
        ("1.234,5", True, 1234.5),
        ("1,234.5", False, 1234.5),
        ("\u22121\u202f234,5", True, -1234.5),
        ("4.3000000000e+001", False, 43),
        ("(2.5)", False, -2.5),
        ("2.5-", False, -2.5),
    ],
)
def test_numbers_of_any_locale(cell, decimal_comma, number):
    assert parse_number(cell, decimal_comma=decimal_comma) == number


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("01:02:03,5", 3723.5),
        ("1:02:03 PM", 46923),
        ("1970-01-02T00:00:01.25+02:00", 86401.25),
        ("56:05.4", 3365.4),
    ],
)
def test_times_of_day(cell, seconds):
    assert parse_clock(cell) == seconds


@pytest.mark.parametrize(("header", "channels"), [("0,1", 2), (",0,1", 2), (",0", 1)])
def test_the_numbers_that_pandas_gives_a_few_columns_are_no_sample(read, header, channels):
    values = VALUES[:channels]
    rows = ([n, *row] for n, row in enumerate(values.T)) if header[0] == "," else values.T
    np.testing.assert_array_equal(read(table([header], rows), rate_hz=250, units="uV").microvolts, values)


def test_a_counter_and_a_first_sample_of_one_are_no_header(read):
    values = [1, *VALUES[0, 1:]]
    recording = read(table([], enumerate(values)), rate_hz=250, units="uV")
    np.testing.assert_array_equal(recording.microvolts, [values])


@pytest.mark.parametrize("values", [VALUES[0], COUNTS + 900])
def test_a_lone_zero_is_the_header_of_pandas_unless_it_fits_the_signal(read, values):
    options = {"rate_hz": 250, "units": "uV"}
    np.testing.assert_array_equal(read(table(["0"], values[:, None]), **options).microvolts[0], values)
    assert read(table(["0"], COUNTS[:, None]), **options).samples == len(COUNTS) + 1


@pytest.mark.parametrize("day", [0.5, 45_352.9999, 739_312.5])
def test_stamps_in_days_need_no_rate(read, day):
    recording = read(stamped("time,Fp1,Fp2", lambda n: f"{day + n / 250 / 86400:.10f}"))
    assert (recording.rate_hz, recording.samples) == (250, 1000)


def test_a_mindwaves_counts_may_be_unsigned(read):
    recording = read(table([], COUNTS[:, None] % 2**16), headset="mindwave")
    np.testing.assert_array_equal(recording.microvolts[0], COUNTS * COUNT)


def test_neuroviews_filtered_signal_is_in_counts(read):
    text = table(
        ["Time, Value"], ([f"{EPOCH + n // 16 / 32:.3f}", x] for n, x in enumerate(noise(1, 512)[0])), ", "
    )
    np.testing.assert_array_equal(read(text).microvolts, noise(1, 512) * COUNT)
