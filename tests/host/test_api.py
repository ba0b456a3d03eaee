import numpy as np

import mindlatch
from mindlatch.simulation import simulate


def test_a_path_an_array_and_an_mne_raw_score_alike(ada, tmp_path):
    import mne

    recording = simulate(1, session=1, seconds=12, rate_hz=256)
    info = mne.create_info(["Fp1"], 256, "eeg")
    sources = [
        mindlatch.write_recording(recording, tmp_path / "probe.edf"),
        mindlatch.as_recording(recording.microvolts, rate_hz=256, units="uV"),
        mne.io.RawArray(recording.microvolts * 1e-6, info, verbose="error"),
    ]
    scores = [mindlatch.verify(ada, source).score for source in sources]
    np.testing.assert_allclose(scores, mindlatch.verify(ada, recording).score, rtol=1e-3)
