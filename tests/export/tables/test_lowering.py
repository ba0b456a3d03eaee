import re
from dataclasses import dataclass, replace

import numpy as np
import pytest

from mindlatch.engines import matcher
from mindlatch_edge.signal import Probe, Tables
from mindlatch_export.errors import ExportError
from mindlatch_export.front_end import Band
from mindlatch_export.graph import Denoiser, Montage, Step, Windowing
from mindlatch_export.stages import Mean, Project
from mindlatch_export.tables import BoardLimits, lower_tables
from mindlatch_export.tables.assembler import Opcode
from mindlatch_export.tables.steps import STEPS
from mindlatch_export.tables.values import Values
from mindlatch_protocol.headsets.catalog import HEADSETS
from support.fixed_graphs import RECIPES, SITES, graph_of, interleaved, signal_for
from support.fixed_replay import feed


@dataclass(frozen=True, kw_only=True, eq=False)
class TeaLeaves(Step):
    pass


@dataclass(frozen=True, kw_only=True, eq=False)
class MagicWand(Denoiser):
    pass


@pytest.fixture(scope="module")
def graph():
    return graph_of("psd-bands+lda")


def with_extractor(graph, **changes):
    return replace(graph, extractor=replace(graph.extractor, **changes))


def projecting(graph, weight):
    return replace(graph, steps=(Mean(), Project(centre=np.zeros(5), matrix=np.full((5, 1), weight))))


def probe_of(graph):
    tables = Tables(lower_tables(graph).data)
    probe = Probe(tables, 10)
    feed(probe, interleaved(signal_for(graph)), tables.inputs)
    return tables, probe


def with_montage(graph, weights):
    channels = tuple("abcde"[: len(weights)])
    return with_extractor(graph, montage=Montage(inputs=("x",), channels=channels, weights=np.array(weights)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda graph: replace(graph, steps=(TeaLeaves(),)), "'tea-leaves' does not run"),
        (lambda graph: with_extractor(graph, denoisers=(MagicWand(),)), "'magic-wand' does not run"),
        (lambda graph: projecting(graph, 1e9), "'project' could overflow 32 bits"),
        (lambda graph: projecting(graph, np.nan), "'project' could overflow 32 bits"),
        (lambda graph: with_extractor(graph, band=Band(limit_uv=1e6)), "'front-end' could overflow 32 bits"),
        (lambda graph: with_extractor(graph, band=Band(low_hz=1e-4)), "'front-end' could overflow 32 bits"),
        (
            lambda graph: with_extractor(graph, windowing=Windowing(length=384)),
            "'band-share' needs .* not 3 s",
        ),
        (lambda graph: with_extractor(graph, windowing=Windowing(hop=2)), "hop of at least 0.125 s"),
        (lambda graph: with_extractor(graph, windowing=Windowing(length=4096, hop=16)), "asks too much"),
        (lambda graph: with_montage(graph, [[np.pi]]), "'montage' has weights"),
        (lambda graph: with_montage(graph, [[1.0]] * 5), "5 channels.* at most 4"),
        (lambda graph: replace(graph, rate_hz=1000), "100 to 512 Hz, not 1000"),
        (lambda graph: replace(graph, thresholds={10: 1e6}), "threshold could overflow"),
        (lambda graph: replace(graph, thresholds={10: np.nan}), "threshold could overflow"),
        (lambda graph: replace(graph, steps=(Mean(),)), "no score"),
    ],
)
def test_a_graph_that_cannot_run_is_refused_with_the_reason(graph, change, message):
    with pytest.raises(ExportError, match=message):
        lower_tables(change(graph))


def test_a_template_that_does_not_fit_is_refused_with_both_sizes(graph):
    lowered = lower_tables(graph)
    for field, size in (
        ("table_bytes", lowered.table_bytes),
        ("ram_bytes", lowered.ram_bytes(60)),
        ("heap_bytes", lowered.heap_bytes()),
    ):
        assert lower_tables(graph, limits=BoardLimits(**{field: size})) == lowered
        with pytest.raises(ExportError, match=f"needs {size:,} bytes.* tiny is {size - 1:,}"):
            lower_tables(graph, limits=BoardLimits(name="tiny", **{field: size - 1}))


def test_a_headset_that_lacks_a_channel_is_refused_with_the_names(graph):
    with pytest.raises(ExportError, match=re.escape("needs Fp1, but a muse has TP9, AF7, AF8, TP10")):
        lower_tables(graph, headset=HEADSETS["muse"])


def test_channels_are_found_in_the_headsets_frames_at_its_rate():
    muse, graph = HEADSETS["muse"], graph_of("wavelet-var+lda", ["TP10", "AF7-TP9"])
    tables = Tables(lower_tables(graph, headset=muse).data)
    assert (tables.headset, tables.rate_hz, tables.calibrated) == ("muse", 256, True)

    step = muse.microvolts_per_count
    worn = np.rint(signal_for(graph_of("default", SITES, 256)) / step) * step
    probe = Probe(tables, 10)
    feed(probe, interleaved(worn, step), 4)
    expected = matcher("numpy", [replace(graph, rate_hz=256)])(worn[[3, 1, 0]])
    assert probe.score(tables) / 65536 == pytest.approx(expected[0], rel=5e-3, abs=5e-3)


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("kind", HEADSETS)
def test_every_recipe_fits_a_pico_with_all_of_any_headsets_channels(recipe, kind):
    headset = HEADSETS[kind]
    graph = graph_of(recipe, SITES if len(headset.channels) > 1 else ["Fp1"])
    assert Tables(lower_tables(graph, headset=headset).data).channels == len(headset.channels)


def test_a_step_written_with_the_released_names_still_lowers(graph, monkeypatch):
    def largest_feature(stage, program, row):
        top = Values(places=program.allocate(1, untouched=True), unit=row.unit, bound=row.bound)
        program.emit(Opcode.GREATEST, top.places, top.places, row.places)
        assert not program.is_gathered
        program.gathered()
        return top

    monkeypatch.setitem(STEPS, TeaLeaves, largest_feature)
    tables, probe = probe_of(replace(graph, steps=(TeaLeaves(),)))
    kept = [row for row in probe.rows() if row[tables.features] <= tables.gate]
    assert probe.score(tables) == max(max(row[: tables.features]) for row in kept)


def test_a_score_too_large_to_hold_keeps_its_sign(graph):
    for weight in (5e4, -5e4):
        (score,) = matcher("fixed", [projecting(graph, weight)])(signal_for(graph))
        assert score == pytest.approx(np.sign(weight) * 16000, abs=1)


@pytest.mark.parametrize("rate_hz", [101, 110, 125, 128, 160, 200, 241, 250, 256, 300, 384, 500, 512])
def test_the_rounded_low_pass_keeps_its_stop_band(graph, rate_hz):
    tables = Tables(lower_tables(replace(graph, rate_hz=rate_hz)).data)
    at, length, _, _ = tables.low_pass
    half = np.array(tables.words[at : at + length // 2 + 1], dtype=float)
    gain = np.abs(np.fft.rfft(np.r_[half[:-1], 2 * half[-1], half[-2::-1]], 2**14))
    assert 20 * np.log10(gain[np.fft.rfftfreq(2**14, 1 / rate_hz) >= 50].max() / gain[0]) < -70


MEASURED = """
import gc
from mindlatch_edge.signal import Probe, Tables
data = open("tables", "rb").read()
Probe(Tables(data), 5)
gc.collect()
before = gc.mem_alloc()
tables = Tables(data)
probe = Probe(tables, 60)
gc.collect()
print(gc.mem_alloc() - before + 4 * tables.scorer_registers)
"""


def test_the_stated_ram_is_what_micropython_takes(micropython, tmp_path):
    lowered = lower_tables(graph_of("default", SITES[:2], 256))
    (tmp_path / "tables").write_bytes(lowered.data)
    assert int(micropython(MEASURED, cwd=tmp_path)) == pytest.approx(lowered.ram_bytes(60), rel=0.05)
