"""Whether a board asks for the blink code that the store holds."""

from collections.abc import Sequence

from mindlatch.boards.session import Session, code_key_of
from mindlatch.codes._cues import ShowCue, cannot_ask, check_can_show
from mindlatch.store import Push, Store


def lacks_code(store: Store, pushed: Push) -> bool:
    """Whether the person has a code that never reached the board. Its matches are then not believed."""
    code = store.code(pushed.person)
    return code is not None and bytes.fromhex(code.key) != code_key_of(pushed)


def check_has_code(store: Store, pushed: Push) -> None:
    if lacks_code(store, pushed):
        raise cannot_ask(
            pushed.person,
            f"which has not reached the board '{pushed.device}'; send it with `mindlatch push`",
        )


def check_runtime(session: Session, person: str) -> None:
    if session.is_older:
        raise cannot_ask(
            person,
            f"which the runtime on the board '{session.device.name}' cannot ask for; "
            "upgrade it with `mindlatch flash`",
        )


def cues_for(session: Session, pushes: Sequence[Push], show_cue: ShowCue | None) -> ShowCue | None:
    """What shows the cues in a try among `pushes`, or None if only those with no code are to be tried."""
    coded = [pushed.person for pushed in pushes if code_key_of(pushed)]
    if not coded:
        return None
    check_runtime(session, coded[0])
    return check_can_show(coded[0], show_cue) if len(coded) == len(pushes) else show_cue
