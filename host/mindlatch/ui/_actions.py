"""What the page may ask for. Each action is a public call or two, and holds no rule of its own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from functools import partial
from typing import Any

import mindlatch
from mindlatch import Cue, Gathering, HeadsetLink, InputError, Likeness, SimulatedWearer, Store, StoreError
from mindlatch._limits import ENROLMENT_SECONDS, GUEST_SECONDS, LEAST_GUESTS
from mindlatch.boards import stream_from_device
from mindlatch.headsets._fit import CONTACT_ADVICE
from mindlatch.ui._sources import Playback, simulated_wearer
from mindlatch.ui._station import Message, Source, Station
from mindlatch_protocol.headsets.catalog import HEADSETS

_SIMULATED_PEOPLE = 99

ACTIONS: dict[str, Callable[..., object]] = {}


def _action(function: Callable[..., object]) -> Callable[..., object]:
    ACTIONS[function.__name__] = function
    return function


def _person(store: Store, name: str) -> Message:
    try:
        return {
            "sessions": list(map(asdict, mindlatch.list_sessions(name, store=store))),
            "expectations": mindlatch.expectations(name, store=store),
        }
    except StoreError as error:  # a damaged template must not hide the others, and can be deleted
        return {"sessions": [], "expectations": [str(error)]}


def overview(store: Store) -> Message:
    return {
        "people": [asdict(each) | _person(store, each.person) for each in store.enrolments()],
        "guests": list(map(asdict, store.guests())),
        "boards": [
            {
                "name": each.name,
                "board": each.board,
                "headset": each.headset,
                "port": each.port,
                "people": [
                    {"person": push.person, "current": push.current} for push in store.pushes(each.name)
                ],
            }
            for each in store.devices()
        ],
        "kinds": list(HEADSETS),
        "defaults": {"enrol": ENROLMENT_SECONDS, "guest": GUEST_SECONDS, "guests": LEAST_GUESTS},
    }


def _observe(station: Station, state: Gathering) -> None:
    advice = None if state.contact is None else CONTACT_ADVICE.get(state.contact)
    station.tell(
        {"type": "countdown", "done": state.usable_seconds, "total": state.wanted_seconds, "advice": advice}
    )


def _progress(station: Station, step: str, done: float, total: float) -> None:
    station.tell({"type": "progress", "step": step, "done": done, "total": total})


def _wearer(station: Station) -> SimulatedWearer | None:
    is_simulated = station.source is not None and station.source.kind == "simulated"
    return source if is_simulated and isinstance(source := station.live.source, SimulatedWearer) else None


def _show_cue(station: Station, cue: Cue) -> None:
    station.hide_trace()
    station.tell({"type": "cue", **asdict(cue)})
    if wearer := _wearer(station):
        wearer.show_cue(cue)


def _live(station: Station) -> dict[str, Any]:
    """The arguments of any call that acquires signal."""
    return {"observe": partial(_observe, station), "store": station.store}


@contextmanager
def _blinking(station: Station, digits: str) -> Iterator[dict[str, Any]]:
    """The arguments of a call that has a known code entered."""
    live, source, wearer = station.live, station.source, _wearer(station)
    known = wearer.digits if wearer else ""
    where = {"device": source.name} if source and source.kind == "board" else {"source": live}
    try:
        if wearer:
            wearer.digits = digits
        with station.boards_free():
            yield {**where, "show_cue": partial(_show_cue, station), "store": station.store}
    finally:
        if wearer:
            wearer.digits = known


@_action
def scan(station: Station) -> object:
    station.check_owner()
    with station.boards_free():
        return list(map(asdict, mindlatch.scan(store=station.store)))


@_action
def connect(station: Station, *, headset: str, port: str | None = None) -> None:
    station.connect(Source("headset", headset, partial(mindlatch.open_headset, headset, port=port), port))


@_action
def connect_board(station: Station, *, device: str) -> None:
    station.connect(Source("board", device, partial(stream_from_device, device, store=station.store)))


@_action
def simulate(station: Station, *, number: int) -> None:
    if not 1 <= number <= _SIMULATED_PEOPLE:
        raise InputError(f"There is no simulated person {number}; choose from 1 to {_SIMULATED_PEOPLE}.")
    wearer = simulated_wearer(number, station.simulated_codes.get(name := f"person {number}", ""))
    station.connect(Source("simulated", name, lambda: nullcontext(wearer)))


@_action
def play(station: Station) -> None:
    if (recording := station.upload) is None:
        raise InputError("There is no recording to play; choose a file.")
    station.connect(Source("recording", recording.source, lambda: nullcontext(Playback(recording))))


@_action
def disconnect(station: Station) -> None:
    station.check_owner()
    station.disconnect()


@_action
def enrol(station: Station, *, person: str, seconds: int) -> object:
    added = True

    def confirm(likeness: Likeness) -> bool:
        nonlocal added
        added = station.ask(f"This session is unlike the earlier ones of {person}. Was it really them?")
        return added

    template = mindlatch.enrol_live(person, station.live, seconds=seconds, confirm=confirm, **_live(station))
    if (source := station.source) and source.kind in ("headset", "board"):
        is_board = source.kind == "board"
        link = HeadsetLink(device=source.name) if is_board else HeadsetLink(source.name, source.port)
        station.store.save_headset_link(template.person, link)
    return {"person": template.person, "added": added}


@_action
def record_guest(station: Station, *, person: str, seconds: int) -> object:
    guest = mindlatch.record_guest(person, station.live, seconds=seconds, **_live(station))
    return {"name": guest.name, "cohort": len(mindlatch.cohort_for(person, store=station.store))}


@_action
def calibrate(station: Station, *, person: str) -> None:
    mindlatch.calibrate_with_guests(person, progress=partial(_progress, station), store=station.store)


@_action
def random_code(station: Station) -> str:
    return mindlatch.random_code()


@_action
def set_code(station: Station, *, person: str, digits: str) -> None:
    with _blinking(station, digits) as arguments:
        mindlatch.set_code(person, digits, **arguments)
    if station.source and (wearer := _wearer(station)):
        wearer.digits = station.simulated_codes[station.source.name] = digits


@_action
def practise_code(station: Station, *, person: str, digits: str) -> object:
    with _blinking(station, digits) as arguments:
        return asdict(mindlatch.practise_code(person, digits, **arguments))


@_action
def remove_code(station: Station, *, person: str) -> None:
    with station.boards_free():
        mindlatch.remove_code(person, store=station.store)


@_action
def verify(station: Station, *, person: str, device: str | None = None) -> object:
    show_cue, store = partial(_show_cue, station), station.store
    if device is None:
        verdict = mindlatch.verify(person, station.live, show_cue=show_cue, **_live(station))
    else:
        station.check_owner()
        with station.boards_free():
            verdict = mindlatch.verify_on_device(
                person, device=device, progress=partial(_progress, station), show_cue=show_cue, store=store
            )
    is_rejected = verdict.outcome is mindlatch.Outcome.NO_MATCH
    return asdict(verdict) | {"next_step": mindlatch.next_step(person, store=store) if is_rejected else None}


@_action
def push(station: Station, *, person: str, device: str) -> None:
    with station.boards_free():
        mindlatch.push(person, device=device, progress=partial(_progress, station), store=station.store)


@_action
def drop_session(station: Station, *, person: str, number: int) -> None:
    mindlatch.drop_session(person, number, store=station.store)


@_action
def delete_person(station: Station, *, person: str) -> object:
    with station.boards_free():
        return mindlatch.delete_person(person, store=station.store)


@_action
def delete_guest(station: Station, *, name: str) -> None:
    station.store.delete_guest(name)
