"""The counts of failed tries, and the waits that they earn."""

from mindlatch_edge import templates
from mindlatch_edge.storage import Damaged, Storage
from mindlatch_protocol.native import const

SHARED = b""  # stands for a person, in the count of `identify` and the button

_FILE = "tries"
_ENTRY_BYTES = const(17)  # a person's tag and count
_FREE_TRIES = const(5)
_FIRST_WAIT_MS = const(30_000)
_LONGEST_WAIT_MS = const(3_600_000)
_DOUBLINGS = const(7)  # these pass the longest wait
_MOST_FAILURES = const(255)


def wait_ms_after(failures: int) -> int:
    beyond = failures - _FREE_TRIES
    return 0 if beyond < 0 else min(_FIRST_WAIT_MS << min(beyond, _DOUBLINGS), _LONGEST_WAIT_MS)


class Lockout:
    """A try is a failure in flash from its start, until a match clears it or a retry gives it back.

    `failures` and `waits_ms` are by person, and hold no zeros. A board has no clock that outlives a power
    cut, so a boot starts each wait afresh. A `damaged` record allows no try until it is cleared.

    The record's one field is a count against everyone, which is all that format 1 had. Its extra is the
    shared count and then each person's.
    """

    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self.failures: dict[bytes, int] = {}
        self.waits_ms: dict[bytes, int] = {}
        self._trying, self._before_try = SHARED, 0
        try:
            fields = storage.read(_FILE, 1, bytearray())
        except Damaged:
            fields = None
        self.damaged = fields is None
        if fields and fields[0]:
            for person in [SHARED] + [templates.person_of(name) for name in templates.files(storage)]:
                self.failures[person] = fields[0]
        elif fields and fields[1:]:
            if fields[1]:
                self.failures[SHARED] = fields[1]
            for at in range(2, len(fields) - 16, _ENTRY_BYTES):
                self.failures[fields[at : at + 16]] = fields[at + 16]
        for person in self.failures:
            self._start_wait(person)

    def wait_seconds(self, person: bytes) -> int:
        return (self.waits_ms.get(person, 0) + 999) // 1000

    def tick(self, elapsed_ms: int) -> None:
        self.waits_ms = {person: ms - elapsed_ms for person, ms in self.waits_ms.items() if ms > elapsed_ms}

    def count_try(self, person: bytes) -> None:
        self._trying, self._before_try = person, self.failures.get(person, 0)
        self._save({person: min(self._before_try + 1, _MOST_FAILURES)})

    def end_try(self) -> None:
        self._start_wait(self._trying)

    def give_back(self) -> None:
        self._save({self._trying: self._before_try})
        self.waits_ms.pop(self._trying, None)

    def count_match(self, person: bytes) -> None:
        """Take only one off the shared count: clearing it would give an enrolled person free guesses."""
        shared = self._before_try if self._trying == SHARED else self.failures.get(SHARED, 0)
        self._save({person: 0, SHARED: max(0, shared - 1)})
        self.waits_ms.pop(self._trying, None)

    def forget(self, person: bytes) -> None:
        if person in self.failures:
            self._save({person: 0})

    def clear(self) -> None:
        self._save({person: 0 for person in self.failures})  # noqa: C420
        self.damaged = False

    def _start_wait(self, person: bytes) -> None:
        wait_ms = wait_ms_after(self.failures.get(person, 0))
        if wait_ms:
            self.waits_ms[person] = wait_ms

    def _save(self, changes: "dict[bytes, int]") -> None:
        counts = self.failures.copy()
        counts.update(changes)
        counts = {person: count for person, count in counts.items() if count}
        extra = bytes((counts.get(SHARED, 0),)) if counts else b""
        for person, count in counts.items():
            if person:
                extra += person + bytes((count,))
        (self._storage.write if self.damaged else self._storage.rewrite)(_FILE, b"\0", extra)
        self.failures = counts
        for person, count in changes.items():
            if count < _FREE_TRIES:
                self.waits_ms.pop(person, None)
