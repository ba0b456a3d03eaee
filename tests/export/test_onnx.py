from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx.reference import ReferenceEvaluator

from mindlatch.engines import matcher
from mindlatch.engines.onnx_runtime import open_session
from mindlatch.methods import catalog
from mindlatch.methods.recipes import recipe_from_settings
from mindlatch.recordings import Recording, read_recording
from mindlatch.recordings.usability import channel_faults
from mindlatch_export import stages
from mindlatch_export.errors import ExportError
from mindlatch_export.graph import Measure, Montage, Step
from mindlatch_export.onnx import lower_onnx, measures, steps
from support.recipes import graph_of, plain_montage, signal, tone

RECIPES = [
    "default", "psd-ar+lda", "wavelet-dct+itr", "wavelet-var+cosine", "wavelet-diff+svm", "reflection+mmse",
    "psd-bands+gmm", "psd-ar+mlp",
]  # fmt: skip


def run(graph, microvolts):
    (score,) = open_session(lower_onnx(graph)).run(["score"], {"eeg": microvolts.astype(np.float32)})
    assert (score.shape, score.dtype) == ((1,), np.float32)
    return score[0]


def assert_agrees(graph, microvolts, rel=1e-5):
    (expected,) = matcher("numpy", [graph])(microvolts)
    assert np.isfinite(expected)
    assert run(graph, microvolts) == pytest.approx(expected, rel=rel, abs=0)


def test_every_stage_of_the_core_has_a_lowering():
    for kind, lower in ((Measure, measures.measure), (Step, steps.apply)):
        defined = {
            each for each in vars(stages).values() if isinstance(each, type) and issubclass(each, kind)
        }
        assert defined - {kind, stages.Packets} <= lower.registry.keys()


@pytest.mark.parametrize("name", RECIPES)
def test_the_file_keeps_its_contract(name, capfd):
    graph = graph_of(name, rate_hz=241.3)
    model = onnx.load_from_string(lower_onnx(graph))
    onnx.checker.check_model(model, full_check=True)
    assert {node.domain for node in model.graph.node} <= {"", "ai.onnx.ml"}
    assert len({node.name for node in model.graph.node} - {""}) == len(model.graph.node)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    assert [(each.name, each.type, each.shape) for each in session.get_inputs()] == [
        ("eeg", "tensor(float)", [2, "samples"])
    ]
    metadata = {"rate_hz": "241.3", "channels": "TP9,AF7", "threshold": "0.25", "calibrated": "true"}
    assert session.get_modelmeta().custom_metadata_map == metadata
    for person, seconds in ((1, 10), (2, 10), (3, 47.3)):
        assert_agrees(graph, signal(person, session=1, seconds=seconds, rate_hz=241.3))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("rate_hz", "channels"), [(100, 1), (125, 3), (128, 2), (200, 4), (250, 2), (256, 4), (512, 1), (2048, 1)]
)
def test_any_rate_and_length(rate_hz, channels):
    graph = graph_of("default", rate_hz=rate_hz, channels=channels)
    raw = signal(1, session=1, seconds=12, rate_hz=rate_hz, channels=channels)
    for seconds in (10, 10.5, 10.96, 10.97, 10.98, 11, 12):  # a ninth window comes near 10.97 s
        assert_agrees(graph, raw[:, : round(seconds * rate_hz)])


def test_a_score_near_zero_is_within_one_percent_under_offset_and_hum():
    graph = graph_of("reflection+mmse")
    raw = signal(2) + 60_000 + tone(50, seconds=10, rate_hz=160, amplitude=12_000)
    nearly = stages.Project(centre=matcher("numpy", [graph])(raw) - 1e-7, matrix=np.ones((1, 1)))
    assert_agrees(replace(graph, steps=(*graph.steps, nearly)), raw, rel=0.01)


@pytest.mark.parametrize("scale", [8, 10_000])
def test_the_gate_and_the_clip_agree(scale):
    assert_agrees(graph_of("default"), (signal(2) * scale))


def test_void_windows_are_left_out():
    raw = signal(2, seconds=20).copy()
    raw[0, :900] = 3
    assert_agrees(graph_of("default"), raw)


def test_a_montage_and_unusual_settings():
    settings = {"band": {"low_hz": 0.2, "high_hz": 30}, "windows": {"seconds": 1.3, "hop_seconds": 0.4}}
    montage = Montage(inputs=("A", "B"), channels=("A-B",), weights=np.array([[1.0, -1.0]]))
    extractor = recipe_from_settings({"recipe": "psd-bands+lda", **settings}).extractor(montage)
    chain = (stages.Mean(), stages.Distance(references=np.eye(5)))
    assert_agrees(replace(graph_of("default"), extractor=extractor, steps=chain), signal(2, seconds=30))


def test_a_probe_shorter_than_a_window_is_refused():
    graph = graph_of("reflection+mmse")
    windowing = replace(graph.extractor.windowing, length=12 * 128)
    graph = replace(graph, extractor=replace(graph.extractor, windowing=windowing))
    assert np.isnan(run(graph, signal(1, seconds=12)))
    assert_agrees(graph, signal(1, seconds=13))


@pytest.mark.parametrize("seconds", [8, 33])
def test_the_papers_long_windows(seconds):
    recipe = recipe_from_settings({"recipe": "psd-ar+wavelet-dct+lda", "windows": {"seconds": seconds}})
    chain = (stages.Mean(), stages.Distance(references=np.zeros((1, 2 * (13 + 9)))))
    graph = replace(graph_of("default"), extractor=recipe.extractor(plain_montage(2)), steps=chain)
    assert_agrees(graph, signal(2, seconds=40))


def with_sample(value):
    raw = signal(1).copy()
    raw[1, 700] = value
    return raw


@pytest.mark.parametrize("name", ["default", "wavelet-dct+itr", "wavelet-diff+svm"])
def test_a_refused_probe_scores_nan(name, capfd):
    raw = signal(1)
    short = [raw[:, :samples] for samples in (0, 1, 300, 1599)]
    flat = [raw * 0, raw * 0 + 187_500, raw * [[1], [0]], raw / 1000]
    for probe in (*short, *flat, raw * np.nan, with_sample(np.nan), with_sample(-np.inf)):
        assert np.isnan(run(graph_of(name), probe))
    assert capfd.readouterr().err == ""


def test_the_file_refuses_the_dead_channels_that_the_host_does():
    raw = signal(1)
    probes = [np.clip(raw * 40, -limit, limit) for limit in (50, 200, 400, 800)]
    probes += [np.repeat(raw[:, ::hold], hold, axis=1) for hold in (2, 10, 160)]
    dead = [
        bool(channel_faults(Recording(microvolts=probe, rate_hz=160, channels=("A", "B"))))
        for probe in probes
    ]
    assert [bool(np.isnan(run(graph_of("default"), probe))) for probe in probes] == dead
    assert set(dead[:4]) == set(dead[4:]) == {True, False}


def test_another_runtime_gives_the_same():
    graph = graph_of("psd-ar+lda")
    (score,) = ReferenceEvaluator(lower_onnx(graph)).run(None, {"eeg": signal(2).astype(np.float32)})
    assert score == pytest.approx(matcher("numpy", [graph])(signal(2)), rel=1e-5)


def test_lda_in_the_file_is_the_model_from_skl2onnx():
    graph, other = graph_of("psd-ar+lda"), graph_of("psd-ar+lda", person=2)
    swapped = replace(graph, steps=(graph.steps[0], replace(graph.steps[1], onnx=other.steps[1].onnx)))
    assert onnx.load_from_string(graph.steps[1].onnx).producer_name == "skl2onnx"
    assert run(swapped, signal(3)) == run(other, signal(3)) != run(graph, signal(3))


@pytest.mark.parametrize("name", RECIPES)
def test_the_engine_scores_many_people_across_gaps(name):
    graphs = [graph_of(name, person=person) for person in (1, 2, 3)]
    raw = signal(1, session=1, seconds=14).copy()
    raw[0, 800:900] = raw[1, 1000] = np.nan
    np.testing.assert_allclose(matcher("onnx", graphs)(raw), matcher("numpy", graphs)(raw), rtol=1e-5)


@pytest.mark.parametrize(
    "part", [name for name in catalog.part_names() if "onnx" not in catalog.engines_of(name)]
)
def test_a_part_that_cannot_be_exported_is_named(part):
    graph = graph_of("psd-bands+gmm")
    if part in catalog.SCORERS:
        graph = graph_of(f"psd-bands+{part}")
    else:
        recipe = recipe_from_settings({"recipe": f"{part}+psd-bands+gmm"})
        graph = replace(graph, extractor=recipe.extractor(graph.extractor.montage))
    with pytest.raises(ExportError, match=f"stage {part} cannot"):
        lower_onnx(graph)


@pytest.mark.parametrize("corpus", ["forehead", "behind_ear"])
def test_real_probes_agree(data, corpus):
    for path in sorted((data / corpus).rglob("*.[eb]df"))[:60:12]:
        recording = read_recording(path)
        raw = recording.microvolts[:2, : round(10 * recording.rate_hz)]
        for name in RECIPES[:3]:
            assert_agrees(graph_of(name, rate_hz=recording.rate_hz), raw)
