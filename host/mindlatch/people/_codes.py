"""Setting, practising and removing a person's blink code."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from mindlatch import boards
from mindlatch._names import checked_name
from mindlatch._progress import Progress, quiet
from mindlatch.codes._code import BlinkCode, EegRule, check_digits, check_eeg_rule
from mindlatch.codes._cues import ShowCue
from mindlatch.codes._entering import Reading
from mindlatch.codes._learning import learn_shape
from mindlatch.codes._practice import Practice, practise
from mindlatch.codes._wearing import Wearing
from mindlatch.errors import InputError, SignalError
from mindlatch.headsets import LiveSource, gather_probe
from mindlatch.headsets.blocks import is_live
from mindlatch.people._sessions import rebuild
from mindlatch.recognition._coded import lenient_thresholds
from mindlatch.recordings import as_recording, match_channels
from mindlatch.store.store import Store, given_or_default

WRONG_ENTRY = "wrong entry"

_CONTACT_SECONDS = 3
_ADVISED_SHARED_LENGTH = 5

_log = logging.getLogger(__name__)


@contextmanager
def _worn(
    store: Store,
    person: str,
    source: LiveSource | None,
    device: str | None,
    port: str | None,
    channels: Sequence[str] | None,
) -> Iterator[Wearing]:
    """The headset, once it has contact and has proved to be one that the person can be verified on."""
    needed = store.template(person).channels
    if device is None and source is not None and is_live(source):
        opened: AbstractContextManager[LiveSource] = nullcontext(source)
    elif device is not None and source is None:
        opened = boards.stream_from_device(device, port=port, store=store)
    else:
        raise InputError("Blinks answer cues as they come, so they need one live headset or one `device`.")
    with opened as live:
        wearing = Wearing(live)
        start = gather_probe(wearing, seconds=_CONTACT_SECONDS, channels=channels or needed)
        match_channels(as_recording(start, channels=channels), needed)
        yield wearing


def _provide_lenient_threshold(store: Store, person: str) -> None:
    """The first release made templates without one."""
    template = store.template(person)
    if template.needs_rebuild:
        rebuild(person, store=store)
        _log.warning(f"Rebuilt the template of '{person}' from its sessions, to give it a lenient threshold.")
    elif lenient_thresholds(template) is None:
        _log.warning(
            f"The model of '{person}' has no lenient threshold, so the usual one holds. Train it again under "
            "a new name, and move them to it with `mindlatch rebuild`."
        )


def set_code(
    person: str,
    digits: str,
    source: LiveSource | None = None,
    *,
    show_cue: ShowCue,
    eeg: EegRule = "lenient",
    device: str | None = None,
    port: str | None = None,
    channels: Sequence[str] | None = None,
    progress: Progress = quiet,
    store: Store | None = None,
) -> list[str]:
    """Learn how a person blinks, have them enter a new code once, save it, and send it to their boards.

    Args:
        person: An enrolled person. Any code that they have is replaced.
        digits: The code: 4 to 8 digits from 1 to 6.
        source: An open headset, unless `device` is given.
        show_cue: Shows each cue: first some plain blinks, and then the rounds.
        eeg: "lenient" passes the owner's EEG about nine times in ten; "normal" keeps the usual threshold.
        device: A paired board, whose headset is used.
        port: The port of `device`, if it is not the one remembered.
        channels: The headset's channels that stand for the template's.
        progress: Told how the boards are getting on.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The boards that could not be reached, and so still open as before. Each is also logged as a warning.

    Raises:
        InputError: The code is not allowed, the person is unknown, or the headset is not their kind.
        SignalError: Blinks do not show, or the entry was not right. Nothing has changed.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    check_digits(digits)
    check_eeg_rule(eeg)
    with given_or_default(store) as store:
        store.check_writable()
        with _worn(store, person, source, device, port, channels) as wearing:
            code = BlinkCode.of(digits, learn_shape(wearing, show_cue), eeg)
            reading = Reading([code], wearing)
            reading.run(show_cue)
        if not reading.is_right(code):
            raise SignalError(
                "The blinks gave another code, so nothing was saved. Retry; `mindlatch code practise` helps.",
                WRONG_ENTRY,
            )
        store.save_code(person, code)
        if eeg == "lenient":
            _provide_lenient_threshold(store, person)
        if len(digits) < _ADVISED_SHARED_LENGTH and sum(each.has_code for each in store.enrolments()) > 1:
            _log.warning(
                "`mindlatch identify` and a board's button try an entry against everyone, so a guess has a "
                "chance for each person with a code. With more than one, use five digits."
            )
        ports = {device: port} if device and port else None
        return boards.update_boards(person, ports=ports, progress=progress, store=store)


def practise_code(
    person: str,
    digits: str,
    source: LiveSource | None = None,
    *,
    show_cue: ShowCue,
    device: str | None = None,
    port: str | None = None,
    channels: Sequence[str] | None = None,
    store: Store | None = None,
) -> Practice:
    """Read a throwaway code, and say how it went. It counts as no try, and nothing is stored.

    Args:
        person: An enrolled person. If they have no code yet, their blinks are learnt first.
        digits: The code that they have been asked to enter, such as one from `random_code`.
        source: An open headset, unless `device` is given.
        show_cue: Shows each cue.
        device: A paired board, whose headset is used.
        port: The port of `device`, if it is not the one remembered.
        channels: The headset's channels that stand for the template's.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        What was read, and what to do better.

    Raises:
        InputError: The code is not allowed, the person is unknown, or the headset is not their kind.
        SignalError: Blinks do not show, or the headset came off.
        StoreError: The store cannot be used.
        DeviceError: The headset failed.
    """
    check_digits(digits)
    with given_or_default(store) as store, _worn(store, person, source, device, port, channels) as wearing:
        code = store.code(person)
        return practise(digits, code.shape if code else learn_shape(wearing, show_cue), wearing, show_cue)


def remove_code(person: str, *, progress: Progress = quiet, store: Store | None = None) -> list[str]:
    """Go back to verifying a person by their EEG alone, here and on their boards.

    Args:
        person: An enrolled person who has a code.
        progress: Told how the boards are getting on.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Returns:
        The boards that could not be reached, and so still ask for the code. Each is also logged as a warning.

    Raises:
        InputError: The person is unknown, or has no code.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        name = checked_name(person, of="person")
        if any(each.person == name and not each.has_code for each in store.enrolments()):
            raise InputError(f"'{name}' has no code to remove; `mindlatch list` shows who has one.")
        store.save_code(person, None)
        return boards.update_boards(person, progress=progress, store=store)


def unlock_person(person: str, *, store: Store | None = None) -> None:
    """End a person's lockout on this computer, and that of `identify`. Boards have their own: see `unlock`.

    Args:
        person: An enrolled person.
        store: The store to use, by default the one in `MINDLATCH_HOME`.

    Raises:
        InputError: The person is unknown.
        StoreError: The store cannot be used.
    """
    with given_or_default(store) as store:
        store.code(person)
        with store.transaction():
            for whose in (checked_name(person, of="person"), None):
                store._save_failures(whose, 0, 0)
            store.log("unlock", person=person)
