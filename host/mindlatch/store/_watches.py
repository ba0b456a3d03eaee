"""What a watch needs of the store, whether it runs on the host or on a board."""

from contextlib import closing

from mindlatch._names import checked_name
from mindlatch.recognition.template import Template
from mindlatch.store.store import Store, given_or_default
from mindlatch.watching.presence import Presence, Reports, State


def template_if_enrolled(store: Store, person: str | None) -> Template | None:
    """A watch from now needs no template, but is keener with one."""
    if person is None or checked_name(person, of="person") not in store.people():
        return None
    return store.template(person)


def logged(reports: Reports, store: Store | None, person: str | None, device: str | None = None) -> Reports:
    """Pass the reports on. Log each verdict, each `gone`, and any other state in which the watch ends."""

    def log(event: str, outcome: str) -> None:
        with given_or_default(store) as opened:
            opened.log(event, person=person, device=device, outcome=outcome)

    def log_state(presence: Presence) -> None:
        log("watch", f"{presence.state} ({presence.reason})" if presence.reason else presence.state)

    latest = None
    try:
        with closing(reports):
            for latest in reports:
                if latest.verdict is not None and person is not None:
                    log("verify", latest.verdict.outcome)
                try:
                    yield latest  # first, so that a store that fails cannot hold back a `gone`
                finally:
                    if latest.state is State.GONE:
                        log_state(latest)
    finally:
        if latest is not None and latest.state is not State.GONE:
            log_state(latest)
