"""What the signal path costs on the emulated Pico at 125 MHz, from the emulator's count of awake cycles.

    python benchmarks/kernels.py

It needs the rig (`make rig`). The people and the signal are simulated; the times hardly depend on either.
"""

import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np

from mindlatch.cli.output import say_table
from mindlatch.engines import matcher
from mindlatch.flashing.compiler import compile_modules, compile_source, module_sources
from mindlatch.methods.base import Session, extract_recording
from mindlatch.methods.catalog import BOARD_FEATURES, BOARD_SCORERS
from mindlatch.methods.montages import named_montage
from mindlatch.methods.recipes import load_recipe
from mindlatch.simulation import simulate
from mindlatch_edge.signal import Tables
from mindlatch_export.graph import Array, Graph
from mindlatch_export.stages import BandPower, FencedCosine, Project, RelativePower
from mindlatch_export.tables import LoweredTables, lower_tables
from mindlatch_export.tables.assembler import INSTRUCTION_WORDS
from mindlatch_protocol.headsets.catalog import HEADSETS

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "hw" / "rig"))

from pico import CYCLES_PER_MS, Pico  # noqa: E402

RECIPES = ("default", *(f"{feature}+{scorer}" for feature in BOARD_FEATURES for scorer in BOARD_SCORERS))
# A second costs what the features do. Scoring grows with the row, and psd-ar's is the papers' widest.
FEWER_RECIPES = tuple(
    name for name in RECIPES if name.startswith(("default", "psd-ar")) or name.endswith("lda")
)
KINDS = {"mindwave": "MindWave", "muse": "4 channels at 256 Hz"}
_SIGNAL = ["mindlatch_edge.signal"]
_CASTS = "ptr16 = ptr32 = lambda buffer: buffer\n"
_ENROLMENT_SECONDS = 120  # enough to fill the scorers that keep instances


@cache
def _sessions(features: str, kind: str) -> list[Session]:
    channels = HEADSETS[kind].channels
    extractor = load_recipe(f"{features}+lda").extractor(named_montage(channels, channels))
    recordings = [
        simulate(person, seconds=_ENROLMENT_SECONDS, rate_hz=128, channels=channels) for person in range(8)
    ]
    return [
        Session(
            person=str(person), name="1", extractor=extractor, recordings=(extract_recording(extractor, own),)
        )
        for person, own in enumerate(recordings)
    ]


def graph_of(recipe: str, kind: str) -> Graph:
    own, *cohort = _sessions(recipe.partition("+")[0], kind)
    steps = load_recipe(recipe).scorer.fit(cohort).enrol([own])
    thresholds = dict.fromkeys((5, 10, 20, 30, 60), 0.0)
    return Graph(
        extractor=own.extractor,
        rate_hz=HEADSETS[kind].rate_hz,
        steps=steps,
        thresholds=thresholds,
        calibrated=True,
    )


def counts_of(kind: str) -> Array:
    headset = HEADSETS[kind]
    recording = simulate(0, session=1, seconds=4, rate_hz=headset.rate_hz, channels=headset.channels)
    return np.rint(recording.microvolts / headset.microvolts_per_count)


def _run(pico: Pico, calls: Sequence[str], files: dict[str, bytes]) -> Iterator[tuple[Counter[str], float]]:
    """For each call, its milliseconds by label, and the score that it came to."""
    pico.events()
    script = "from kernels_on_board import *\n" + "".join(f"{call}\nprint('end')\n" for call in calls)
    lines = pico.run(script, files=files).splitlines()
    edges = [event for event in pico.events() if event.kind in ("high", "low")]
    cycles = (low.awake_cycles - high.awake_cycles for high, low in pairwise(edges) if high.kind == "high")
    times: Counter[str] = Counter()
    for line in lines:
        if line.startswith("score"):
            score = float(line.split()[1])
        elif line == "end":
            yield times, score
            times = Counter()
        else:
            label, repeats = json.loads(line)
            times[label] += repeats * next(cycles) / CYCLES_PER_MS


def _stage_programs(lowered: LoweredTables) -> list[tuple[str, tuple[int, int], str]]:
    """Each stage's instructions, and the part of the scorer that they are in, if any."""
    tables, names, found = Tables(lowered.data), iter(lowered.stages), []
    for (at, count), part in zip(
        (tables.measuring, *tables.passes, tables.final), ("", "pass", "pass", "end"), strict=True
    ):
        for name, group in groupby([next(names) for _ in range(count)]):
            found.append((name, (at, length := len(list(group))), part))
            at += length * INSTRUCTION_WORDS
    return found


def _float_recipe(graph: Graph) -> bytes:
    front_end, length = graph.front_end, graph.extractor.windowing.length
    powers, *relative, _ = graph.extractor.measures
    _, project, cosine = graph.steps
    assert isinstance(powers, BandPower)
    assert isinstance(project, Project)
    assert isinstance(cosine, FencedCosine)

    def bins(*bands: tuple[float, float]) -> Array:
        return np.asarray(np.ceil(np.array(bands) * length / 128).astype(int))

    recipe = {
        **{
            name: getattr(front_end, name)
            for name in ("low_pass", "high_pass", "decimation", "limit_uv", "skip")
        },
        "length": length,
        "bands": bins(*powers.bands),
        "relative": [
            bins(*each.bands, each.reference) for each in relative if isinstance(each, RelativePower)
        ],
        "centre": project.centre,
        "columns": project.matrix.T,
        "reference": cosine.references[0],
        "limits": cosine.limits,
    }
    return json.dumps(recipe, default=lambda numbers: numbers.round(7).tolist()).encode()


def by_stage(pico: Pico) -> None:
    graph, headset = graph_of("default", "mindwave"), HEADSETS["mindwave"]
    lowered = lower_tables(graph, headset=headset)
    stages = _stage_programs(lowered)
    call = f"time_tables('default', 'mindwave', kernels.%s, {stages})"
    files = {
        "default": lowered.data,
        "recipe.json": _float_recipe(graph),
        "kernels_float.mpy": compile_source((HERE / "kernels_float.py").read_text(), "float", "armv6m"),
    }
    floats = f"time_floats('mindwave', {headset.microvolts_per_count})"
    thumb, viper = _run(pico, [call % "load", call % "load_portable"], files)
    (plain,) = _run(pico, [floats], {})  # its lists need the whole heap
    as_bytecode = {
        f"{stem}.mpy": compile_source(_CASTS + source.replace("@micropython.viper", ""), stem, "armv6m")
        for stem, source in module_sources(_SIGNAL, None).items()
        if "@micropython.viper" in source
    }
    (bytecode,) = _run(pico, [call % "load_portable"], as_bytecode)

    first_window = counts_of("mindwave")[:, : 3 * 512] * headset.microvolts_per_count
    expected = matcher("numpy", [graph])(first_window)[0]
    if not thumb[1] == viper[1] == bytecode[1] or abs(np.array([thumb[1], plain[1]]) - expected).max() > 0.02:
        sys.exit(
            f"The versions disagree: {thumb[1], viper[1], bytecode[1], plain[1]}; numpy gives {expected}."
        )
    measures, steps = (
        list({name: 0 for name, _, part in stages if bool(part) == late}) for late in (False, True)
    )
    for times, _ in (thumb, viper, bytecode):
        times["front end"] = times["a second"] - sum(times[name] for name in measures)
    plain[0]["a second"] = sum(plain[0][name] for name in ("front end", *measures))
    plain[0]["scoring"] = sum(plain[0][name] for name in steps)
    totals = {"a second": "ALL, per second", "scoring": "ALL, per 10 s probe"}
    print("\ndefault, MindWave, ms")
    say_table(
        ["Stage", "Thumb", "Viper", "Bytecode", "Floating point"],
        [
            [totals.get(name, name), *(f"{times[name]:.2f}" for times, _ in (thumb, viper, bytecode, plain))]
            for name in ("front end", *measures, "a second", *steps, "scoring")
        ],
    )


def by_recipe(pico: Pico, kind: str, recipes: Sequence[str]) -> None:
    lowered = {recipe: lower_tables(graph_of(recipe, kind), headset=HEADSETS[kind]) for recipe in recipes}
    calls = [f"time_tables({recipe!r}, {kind!r})" for recipe in lowered]
    results = _run(pico, calls, {recipe: tables.data for recipe, tables in lowered.items()})
    print(f"\n{KINDS[kind]}, with a 10 s probe")
    say_table(
        ["Recipe", "ms per second", "ms to score", "Table bytes", "RAM bytes"],
        [
            [
                recipe,
                f"{times['a second']:.1f}",
                f"{times['scoring']:.1f}",
                tables.table_bytes,
                tables.ram_bytes(),
            ]
            for (recipe, tables), (times, _) in zip(lowered.items(), results, strict=True)
        ],
    )


def main() -> None:
    rig = Path(os.environ.get("MINDLATCH_TEST_RIG") or HERE.parent / ".rig").resolve()
    if not (rig / "firmware.bin").exists():
        sys.exit(f"There is no emulated Pico in {rig}; run `make rig`.")
    files = compile_modules(_SIGNAL, "armv6m")
    files["kernels_on_board.mpy"] = compile_source(
        (HERE / "kernels_on_board.py").read_text(), "timing", "armv6m"
    )
    files |= {kind: counts_of(kind).T.astype("<i4").tobytes() for kind in KINDS}
    with tempfile.TemporaryDirectory() as folder, Pico(rig, Path(folder, "flash.bin"), speed=20) as pico:
        pico.run("pass", files=files)
        by_recipe(pico, "mindwave", RECIPES)
        by_recipe(pico, "muse", FEWER_RECIPES)
        by_stage(pico)  # last, as it leaves bytecode kernels behind


if __name__ == "__main__":
    main()
