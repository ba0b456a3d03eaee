import matplotlib.image
import numpy as np
import pytest

from mindlatch.recordings import Contact, Recording, write_recording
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
