"""`mindlatch demo`."""

import logging
from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING

from mindlatch.cli import options
from mindlatch.cli.output import note, say, say_json
from mindlatch.cli.verdicts import describe

if TYPE_CHECKING:
    from pathlib import Path

    from mindlatch.boards.simulated import SimulatedBoard
    from mindlatch.store import Store
    from mindlatch.verdict import Verdict

_OWNER, _STRANGER = 1, 2
_CODE, _GUESS = "36152", "25314"
_COHORT = range(100, 124)


def _run(store: "Store", folder: "Path", tell: Callable[[str], None]) -> "dict[str, Verdict]":
    from mindlatch import boards
    from mindlatch.boards.simulated import SimulatedBoard
    from mindlatch.headsets.encoding import encode_thinkgear, to_counts
    from mindlatch.people import enrol_in_store
    from mindlatch.recognition.training import train
    from mindlatch.recordings import Contact
    from mindlatch.simulation import simulate, write_cohort

    tell(f"1. Train a model on {len(_COHORT)} simulated people.")
    store.save_model("demo", train(write_cohort(folder / "cohort", people=_COHORT), channels=["Fp1"]))
    tell("2. Enrol Ada from a minute of her signal.")
    enrol_in_store(store, "Ada", simulate(_OWNER), model="demo")

    wearings = {
        "owner": ("Ada puts the headset on, another day", _OWNER, Contact.GOOD),
        "stranger": ("A stranger claims to be Ada", _STRANGER, Contact.GOOD),
        "lifted": ("Ada lifts the headset off", _OWNER, Contact.NONE),
    }
    verdicts = {}
    with SimulatedBoard(folder / "flash") as board:
        tell("3. Pair a simulated board, and push her template to it.")
        boards.pair("door", port=board.port, store=store)
        logging.disable(logging.WARNING)  # that she has no code yet, which step 5 puts right
        try:
            boards.push("Ada", device="door", store=store)
        finally:
            logging.disable(logging.NOTSET)
        tell("4. The board decides by itself, from 10 s of MindWave bytes:")
        for name, (story, person, contact) in wearings.items():
            counts = to_counts(simulate(person, session=1, seconds=20).microvolts, "mindwave")
            board.play(encode_thinkgear(counts, contact=contact))
            verdicts[name] = boards.verify_on_device("Ada", device="door", store=store)
            tell(f"   {story}.")
            tell(f"     {describe(verdicts[name])}")
        return verdicts | _run_with_code(store, board, tell)


def _run_with_code(
    store: "Store", board: "SimulatedBoard", tell: Callable[[str], None]
) -> "dict[str, Verdict]":
    from mindlatch import boards
    from mindlatch.codes import SimulatedWearer
    from mindlatch.people import set_code
    from mindlatch.simulation import simulate

    def wearer(person: int, session: int, digits: str) -> SimulatedWearer:
        return SimulatedWearer(simulate(person, session=session, blinks=False), digits)

    def attempt(story: str, source: SimulatedWearer) -> "Verdict":
        board.wear(source)
        verdict = boards.verify_on_device("Ada", device="door", show_cue=source.show_cue, store=store)
        tell(f"   {story}.")
        tell(f"     {describe(verdict)}")
        return verdict

    tell("5. Ada sets a secret code. Six digits are shown in a fresh order, and she blinks at hers.")
    board.wear(ada := wearer(_OWNER, 2, _CODE))
    set_code("Ada", _CODE, device="door", show_cue=ada.show_cue, store=store)
    tell("6. Now the board wants both her EEG and her code:")
    ada = wearer(_OWNER, 3, _CODE)
    return {
        "owner_with_code": attempt("Ada enters her code, another day", ada),
        "stranger_guessing": attempt("A stranger guesses", wearer(_STRANGER, 3, _GUESS)),
        "replay": attempt("A recording of Ada's right entry is played", ada.replay()),
    }


def demo(as_json: options.Json = False) -> None:
    """Run the whole job with no hardware.

    The people and the board are simulated; the board's code and the protocol are the real ones. Your own
    store is not touched.

    \b
    Example:
      mindlatch demo
    """
    from pathlib import Path
    from tempfile import TemporaryDirectory

    from mindlatch.store import Store

    tell = note if as_json else say
    tell("The people and the board are simulated. The board's code and the protocol are real.")
    tell("")
    with TemporaryDirectory(prefix="mindlatch-demo-") as folder, Store(folder) as store:
        verdicts = _run(store, Path(folder), tell)
    tell("")
    tell("Simulated people are easy to tell apart. Real ones are not: see the error rates in the README.")
    tell("To try real EEG with no headset: mindlatch datasets get physionet --help")
    if as_json:
        say_json({"simulated": True, **{name: asdict(verdict) for name, verdict in verdicts.items()}})
