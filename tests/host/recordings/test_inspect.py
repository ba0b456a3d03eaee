import matplotlib.image
import numpy as np
import pytest

import mindlatch
from mindlatch.errors import InputError, SignalError
from mindlatch.recordings import (
    Contact,
    Recording,
    inspect_recording,
    match_channels,
    read_recording,
    write_recording,
)
from support.app_files import mind_monitor, noise, table

SIGNAL = noise(1, 250, seconds=20)
SAMPLE = np.arange(5000)


@pytest.fixture
def edf(tmp_path):
    def write(microvolts=SIGNAL, contact=None, name="Fp1"):
        contact = None if contact is None else contact.astype(np.uint8)
        recording = Recording(microvolts=microvolts, rate_hz=250, channels=(name,), contact=contact)
        return write_recording(recording, tmp_path / "a.bdf")

    return write


def test_a_clean_recording(cli, edf):
    result = cli("inspect", edf(), "--json")
    facts = {
        "rate_hz": 250,
        "channels": ["Fp1"],
        "samples": 5000,
        "seconds": 20,
        "usable": True,
        "remarks": [],
    }
    assert (result.code, result.err) == (0, "")
    assert {key: result.json[key] for key in facts} == facts
    assert cli("inspect", edf()).out.endswith("Usable: 20.0 s of signal.\n")


@pytest.mark.parametrize(
    ("microvolts", "contact", "usable", "words"),
    [
        (SIGNAL + 1000 * np.sin(2 * np.pi * 60 * SAMPLE / 250), None, True, "hum at 60 Hz of up to 707 uV"),
        (np.where(SAMPLE % 500 < 25, 450, SIGNAL), None, True, "clipping in up to 5.0%"),
        (np.where(SAMPLE % 500 < 150, 450, SIGNAL), None, False, "lost to clipping"),
        (np.where(SAMPLE // 500 == 2, np.nan, SIGNAL), None, True, "1 gap of 2 s in all, the first at 4.0 s"),
        (np.where(SAMPLE % 100 == 0, np.nan, SIGNAL), None, False, "50 gaps"),
        (SIGNAL, (SAMPLE < 750) * Contact.NONE, True, "no contact for 3.0 s"),
        (SIGNAL, SAMPLE * 0 + Contact.NONE, False, "no contact"),
        (SIGNAL * 0, None, False, "is flat"),
        (SIGNAL * 30, None, True, "too large for EEG"),
        (SIGNAL * 1000, None, False, "millivolts in the EEG band"),
        (SIGNAL[:, :1000], None, False, "Only 4.0 s are usable"),
    ],
)
def test_each_fault_is_told_in_words(cli, edf, microvolts, contact, usable, words):
    result = cli("inspect", edf(microvolts, contact))
    assert (result.code, "Not usable" not in result.out) == (0, usable)
    assert words in result.out


def test_it_succeeds_whenever_rate_and_length_are_known(cli, save):
    counts = save(table([], SIGNAL.T.astype(int)))
    assert "--rate" in cli("inspect", counts).error
    result = cli("inspect", counts, "--rate", 250, "--json")
    assert (result.code, result.json["samples"], result.json["units"]) == (0, 5000, None)
    assert "--units" in result.err
    result = cli("inspect", save(mind_monitor(rate_hz=1, seconds=60).text), "--json")
    assert (result.code, result.json["samples"], result.json["usable"]) == (0, 60, False)
    assert "one row a second" in result.err


def test_the_plot_shows_a_trace_a_spectrum_and_lost_contact(cli, edf, tmp_path):
    path = edf(contact=(SAMPLE < 750) * Contact.NONE, name="$x^$")
    assert cli("inspect", path, "--plot", tmp_path / "a.png").code == 0
    red, _, blue = np.moveaxis(matplotlib.image.imread(tmp_path / "a.png")[:, :, :3], 2, 0)
    inked, shaded = (blue > red + 0.2).any(axis=0), (red > blue + 0.2).any(axis=0)
    assert inked[200:900].all()
    assert inked[1100:1250].all()
    assert shaded[120:200].all()
    assert ".png" in cli("inspect", path, "--plot", tmp_path / "a.doc").error


COUNTS = noise(1, 512, seconds=14)[0].round().astype(int)
UNUSABLE = {
    "25% of its headset's samples": table(
        ["timestamp,raw"], zip(1.7e9 + np.arange(0, 14, 1 / 128), COUNTS[::4], strict=True)
    ),
    "20% of its headset's samples": table(["raw,attention"], ([x, n // 100] for n, x in enumerate(COUNTS))),
    "repeat the one before": table(["raw"], np.repeat(COUNTS[::8], 8)[:, None]),
    "millivolts in the EEG band": table(["EEG (mV)"], COUNTS[:, None]),
    "is flat": table(["EEG (uV)"], COUNTS[:, None] / 1000),
    "lost to clipping": table(["raw"], np.where(np.arange(7168) % 50 < 15, 2047, COUNTS)[:, None]),
    "contact": table(["raw,signalQuality"], ([count, 200] for count in COUNTS)),
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_inspect_enrol_and_verify_agree_on_what_cannot_be_eeg(save, ada, cause):
    path = save(UNUSABLE[cause])
    assert cause in inspect_recording(path, headset="mindwave").problems[0]
    recording = read_recording(path, headset="mindwave")
    with pytest.raises(SignalError, match=cause):
        mindlatch.enrol("bo", recording)
    verdict = mindlatch.verify(ada, recording)
    assert (verdict.outcome, cause in verdict.detail + verdict.reason) == ("retry", True)


def test_offset_and_hum_are_no_fault_and_nor_is_a_rate_that_was_meant(save, edf):
    assert inspect_recording(edf(SIGNAL + 60_000 + 17_000 * np.sin(2 * np.pi * 50 * SAMPLE / 250))).usable
    assert inspect_recording(
        save(UNUSABLE["25% of its headset's samples"]), headset="mindwave", rate_hz=128
    ).usable


def test_many_files_and_folders(cli, edf, save, tmp_path):
    good, short = edf(), save(mind_monitor().text, "b.csv")
    save("About these files", "README.txt")
    result = cli("inspect", tmp_path, "--json")
    assert [(one["file"], one["usable"]) for one in result.json["files"]] == [
        (str(good), True),
        (str(short), False),
    ]
    result = cli("inspect", save("no numbers", "c.txt"), good, short)
    assert result.code == 2
    assert all(words in result.out for words in ("1 of 3 are usable", "no rows of numbers", "Only 4.0 s"))
    assert "one recording" in cli("inspect", tmp_path, "--plot", "a.png").error


def test_too_few_chosen_channels_are_blamed_on_the_choice(save):
    recording = read_recording(save(mind_monitor().text), channels=["TP9"])
    with pytest.raises(InputError, match=r"^`channels` names only TP9, but TP9, AF7 are needed"):
        match_channels(recording, ["TP9", "AF7"])
