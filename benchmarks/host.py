"""Speed on the host: start-up, scoring a probe, and feature extraction beside MNE and statsmodels.

    python benchmarks/host.py

It needs the `papers` extra. The EEG is simulated: the time does not depend on what the samples are. Every
figure is the median CPU time on one thread, so that other work on the machine counts for little.
"""

import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.stattools import pacf_burg
from threadpoolctl import threadpool_limits

from mindlatch.cli.output import say, say_table
from mindlatch.engines import matcher
from mindlatch.engines.onnx_runtime import open_session
from mindlatch.engines.reference import extract
from mindlatch.methods.features import BurgReflection
from mindlatch.methods.montages import named_montage
from mindlatch.recognition.enrolment import enrol
from mindlatch.recognition.template import Template
from mindlatch.recognition.training import train
from mindlatch.recordings import write_recording
from mindlatch.simulation import simulate, write_cohort
from mindlatch.store import Store
from mindlatch_export.front_end import RATE_HZ, Band
from mindlatch_export.graph import Array, Extractor, Windowing
from mindlatch_export.onnx import lower_onnx
from mindlatch_export.stages import POWER_FLOOR, BandPower, band_bins

HEADSETS = ((512, ("Fp1",)), (256, ("TP9", "AF7", "AF8", "TP10")))
RECIPES = ("default", "psd-ar+lda", "wavelet-dct+itr", "reflection+mmse", "psd-bands+gmm")
BANDS = tuple((low, low + 2) for low in range(2, 40, 2))
(REFLECTION,) = BurgReflection().measures(1)


def milliseconds(work: Callable[[], object], *, repeats: int = 40) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return 1000 * statistics.median(times)


def command_seconds(*arguments: str) -> float:
    """From the interpreter's start to its exit."""
    times = []
    for _ in range(7):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, "-m", "mindlatch", *arguments], capture_output=True, check=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return statistics.median(times)


def enrolled(folder: Path, recipe: str, rate_hz: int, channels: Sequence[str]) -> Template:
    cohort = folder / f"cohort-{rate_hz}"
    if not cohort.exists():
        write_cohort(
            cohort, people=range(100, 124), sessions=1, seconds=30, rate_hz=rate_hz, channels=channels
        )
    model = train(cohort, channels=channels, recipe=recipe)
    return enrol("ada", simulate(1, seconds=90, rate_hz=rate_hz, channels=channels), model=model)


def start_up(folder: Path) -> None:
    rate_hz, channels = HEADSETS[0]
    with Store() as store:
        store.save_template(enrolled(folder, "default", rate_hz, channels), model=None)
    write_recording(simulate(1, seconds=90), folder / "ada.edf")
    commands = {
        "mindlatch --help": ["--help"],
        "mindlatch verify ada ada.edf": ["verify", "ada", str(folder / "ada.edf")],
    }
    say_table(
        ("Command", "s"), [(name, f"{command_seconds(*words):.2f}") for name, words in commands.items()]
    )


def scoring(folder: Path) -> None:
    rows = []
    for rate_hz, channels in HEADSETS:
        probe = simulate(1, session=1, seconds=10, rate_hz=rate_hz, channels=channels).microvolts
        for recipe in RECIPES:
            graph = enrolled(folder, recipe, rate_hz, channels).graph()
            exported = partial(open_session(lower_onnx(graph)).run, None, {"eeg": probe.astype(np.float32)})
            times = milliseconds(partial(matcher("numpy", [graph]), probe)), milliseconds(exported)
            rows.append((recipe, f"{len(channels)} x {rate_hz} Hz", *(f"{each:.2f}" for each in times)))
    say_table(("A 10 s probe", "Signal", "numpy ms", "ONNX file ms"), rows)


def with_libraries(extractor: Extractor, microvolts: Array, rate_hz: int) -> Array:
    """The same rows from MNE's array functions and statsmodels."""
    front_end, windowing = extractor.front_end(rate_hz), extractor.windowing
    band, reach = extractor.band, len(front_end.low_pass) // 2
    signal = mne.filter.filter_data(
        microvolts, rate_hz, None, band.high_hz, filter_length=len(front_end.low_pass), h_trans_bandwidth=7
    )[:, reach : -reach : front_end.decimation]
    butterworth = {"order": 2, "ftype": "butter", "output": "sos"}
    signal = mne.filter.filter_data(
        signal - signal[:, :1],
        RATE_HZ,
        band.low_hz,
        None,
        method="iir",
        iir_params=butterworth,
        phase="forward",
    )[:, front_end.skip :]
    windows = sliding_window_view(signal, windowing.length, axis=1)[:, :: windowing.hop].swapaxes(0, 1)
    density, _ = mne.time_frequency.psd_array_welch(
        windows, RATE_HZ, n_fft=windowing.length, window="hann", remove_dc=False
    )
    members = band_bins(BANDS, windowing.length)
    powers = np.log(density @ (members / members.sum(axis=0)) + POWER_FLOOR)
    halved = sliding_window_view(windows, len(REFLECTION.taps), axis=2)[:, :, ::2] @ REFLECTION.taps
    reflections = np.apply_along_axis(lambda trace: pacf_burg(trace, REFLECTION.order)[0][1:], 2, halved)
    return np.hstack([powers.reshape(len(windows), -1), reflections.reshape(len(windows), -1)])


def extraction() -> None:
    rows = []
    for rate_hz, channels in HEADSETS:
        measures = (BandPower(bands=BANDS), REFLECTION)
        extractor = Extractor(
            montage=named_montage(channels, channels), band=Band(), windowing=Windowing(), measures=measures
        )
        for seconds in (10, 120):
            raw = simulate(1, seconds=seconds, rate_hz=rate_hz, channels=channels).microvolts
            ours, theirs = (partial(way, extractor, raw, rate_hz) for way in (extract, with_libraries))
            difference = np.abs(ours().features - theirs()).max()
            times = milliseconds(ours, repeats=15), milliseconds(theirs, repeats=15)
            signal = f"{seconds} s, {len(channels)} x {rate_hz} Hz"
            rows.append(
                (
                    signal,
                    *(f"{each:.2f}" for each in times),
                    f"{times[1] / times[0]:.1f}",
                    f"{difference:.3f}",
                )
            )
    say_table(("Band powers and Burg", "Mindlatch ms", "MNE + statsmodels ms", "Ratio", "Most unlike"), rows)


def main() -> None:
    mne.set_log_level("error")
    say(f"Python {platform.python_version()}, numpy {np.__version__}, MNE {mne.__version__}")
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        os.environ.update(MINDLATCH_HOME=f"{scratch}/home", OPENBLAS_NUM_THREADS="1")
        for section in (partial(start_up, Path(scratch)), partial(scoring, Path(scratch)), extraction):
            say()
            section()


if __name__ == "__main__":
    main()
