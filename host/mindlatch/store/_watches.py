"""What a watch needs of the store, whether it runs on the host or on a board."""

from contextlib import closing

from mindlatch._names import checked_name
from mindlatch.recognition.template import Template
from mindlatch.store.store import Store, given_or_default
from mindlatch.watching.presence import Reports


def template_if_enrolled(store: Store, person: str | None) -> Template | None:
    """A watch from now needs no template, but is keener with one."""
    if person is None or checked_name(person, of="person") not in store.people():
        return None
    return store.template(person)


def logged(reports: Reports, store: Store | None, person: str | None, device: str | None = None) -> Reports:
    """Pass the reports on, and log the state in which the watch ended, however it did."""
    latest = None
    try:
        with closing(reports):
            for latest in reports:
                yield latest
    finally:
        if latest is not None:
            outcome = f"{latest.state} ({latest.reason})" if latest.reason else latest.state
            with given_or_default(store) as store:
                store.log("watch", person=person, device=device, outcome=outcome)
