import numpy as np
import pytest

from mindlatch.errors import InputError, SignalError
from mindlatch.recordings import Contact, Recording, check_usable, default_channels, match_channels
from support.app_files import noise

SIGNAL = noise(1, 250)[0]


def recording(*channels, rows=None, **fields):
    microvolts = noise(len(channels), 250) if rows is None else np.array(rows, float)
    return Recording(microvolts=microvolts, rate_hz=250, channels=channels, **fields)


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        *((name, "Fp1") for name in ("FP1", "Fp1.", "EEG Fp1", "EEG.Fp1", "RAW_Fp1", "EEG FP1-REF")),
        ("T3", "T7"),
        ("EXG Channel 0", "Ch1"),
    ],
)
def test_spellings_of_one_channel(caplog, name, wanted):
    original = recording("Cz", name)
    matched = match_channels(original, [wanted])
    assert (matched.channels, caplog.text) == ((wanted,), "")
    np.testing.assert_array_equal(matched.microvolts, original.microvolts[1:])


@pytest.mark.parametrize(
    ("names", "wanted"), [(["raw_data"], ["TP9"]), (["Fp1"], ["Electrode"]), (["Ch3", "Ch1"], ["Fp1", "Fp2"])]
)
def test_channels_without_a_site_stand_in_by_position_with_a_warning(caplog, names, wanted):
    original = recording(*names)
    np.testing.assert_array_equal(match_channels(original, wanted).microvolts, original.microvolts)
    assert f"{names[0]} for {wanted[0]}" in caplog.text


def test_a_mindwaves_channel_is_known_to_be_fp1(caplog):
    assert match_channels(recording("Electrode", headset="mindwave"), ["Fp1"]).channels == ("Fp1",)
    assert not caplog.text


@pytest.mark.parametrize(
    ("names", "wanted"),
    [(["Fp2"], ["Fp1"]), (["Fp1-F7"], ["Fp1"]), (["Ch1", "Ch2"], ["Fp1"]), (["Fp2", "Ch1"], ["Fp1", "Fp2"])],
)
def test_nothing_else_stands_in(names, wanted):
    with pytest.raises(InputError, match=r"no channel Fp1.*`channels`"):
        match_channels(recording(*names), wanted)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (SIGNAL * 0, "flat signal"),
        (SIGNAL / 1e6, "flat signal"),
        (np.where(np.arange(1000) < 300, SIGNAL, 3), "flat signal"),
        (SIGNAL * 0 - 187500.02, "railed signal"),
        (np.clip(1e4 * np.sin(np.arange(1000) / 5), -450, 450), "railed signal"),
        (SIGNAL * np.nan, "too little signal"),
    ],
)
def test_a_dead_channel_is_refused_with_its_cause(row, reason):
    with pytest.raises(SignalError, match=r"Channel Fp2 .*`channels=\['Fp1'\]`") as refusal:
        check_usable(recording("Fp1", "Fp2", rows=[SIGNAL, row]))
    assert refusal.value.reason == reason


def test_no_contact_comes_before_any_other_cause():
    with pytest.raises(SignalError) as refusal:
        check_usable(recording("Fp1", rows=[SIGNAL * 0], contact=np.full(1000, Contact.NONE, np.uint8)))
    assert refusal.value.reason == "no contact"


def test_the_default_channels_are_the_live_ones(caplog):
    rows = [SIGNAL + 30_000, SIGNAL * 0, SIGNAL]
    assert default_channels(recording("TP9", "AF7", "Right AUX", rows=rows)) == ("TP9",)
    assert "AF7 (flat), Right AUX (spare)" in caplog.text
