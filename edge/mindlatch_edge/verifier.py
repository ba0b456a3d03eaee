"""Verifying one person, or identifying among all, under the lockout.

The try is in flash before the first sample is taken. It is given back only where no score was worked out,
so neither a cancelled probe nor the timing of a reply can tell anything for free.
"""

from mindlatch_edge import templates
from mindlatch_edge.acquisition import Acquisition
from mindlatch_edge.heap import tidy_heap, unload_idle_code
from mindlatch_edge.signal import Probe
from mindlatch_protocol import messages
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS, SHORTEST_PROBE_SECONDS
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from mindlatch_edge.activity import Core, Peer
    from mindlatch_edge.signal import Tables

    _Candidate: TypeAlias = tuple[bytes, bytes, int, int, int]

_MOST_PROBES = const(8)  # each model in an identification needs its own, and all must keep up


class Verification(Acquisition):
    """`claim` is the person and the digest to verify, or None to identify."""

    def __init__(
        self,
        board: "Core",
        link: "Peer | None",
        challenge: bytes,
        seconds: int,
        claim: "tuple[bytes, ...] | None",
    ) -> None:
        super().__init__(board, link)
        self._challenge = challenge
        self._seconds = seconds
        self._claim = claim
        self._headset = board.hardware.about["headset"]
        # Only the first template of each model stays in memory: its probe needs it.
        self._entrants: list[tuple[templates.Stored, Probe, Tables | None]] = []

    def start(self) -> None:
        board, lockout = self.board, self.board.lockout
        if not SHORTEST_PROBE_SECONDS <= self._seconds <= LONGEST_PROBE_SECONDS:
            raise Refusal(messages.BAD_REQUEST)
        if lockout.damaged:
            raise Refusal(messages.DAMAGED_COUNT)
        if lockout.wait_ms:
            self._announce(messages.LOCKED, 0, lockout.wait_seconds, None)
            return
        unload_idle_code()
        probes = self._load()
        board.pairing.prepare()
        lockout.count_try()
        tidy_heap()
        self.acquire(probes, self._seconds)

    def _load(self) -> "list[Probe]":
        storage = self.board.storage
        probes: dict[bytes, Probe] = {}
        for name in [templates.file_of(self._claim[0])] if self._claim else templates.files(storage):
            stored = templates.Stored(storage, name)
            if self._claim and stored.digest != self._claim[1]:
                raise Refusal(messages.UNKNOWN_TEMPLATE)
            self.on_heartbeat()
            tables = stored.load(self._headset)
            model = tables.signal_digest
            first = model not in probes
            if first:
                if len(probes) == _MOST_PROBES:
                    raise Refusal(messages.TOO_MANY_MODELS, _MOST_PROBES)
                tidy_heap()
                probes[model] = Probe(tables, self._seconds)
            self._entrants.append((stored, probes[model], tables if first else None))
            del tables
        if not probes:
            raise Refusal(messages.UNKNOWN_TEMPLATE)
        return list(probes.values())

    def on_acquired(self) -> None:
        best = None
        for stored, probe, tables in self._entrants:
            candidate = self._score(stored, probe, tables or stored.load(self._headset))
            if not self._claim:
                self.send(messages.CANDIDATE, *candidate)
            if best is None or candidate[2] - candidate[3] > best[2] - best[3]:
                best = candidate
        self.board.stop()
        if best and best[2] >= best[3]:
            # The verdict goes first, being urgent. A power cut before the write only leaves a try counted.
            self._announce(messages.MATCH, 0, 0, best)
            self.board.lockout.clear()
            self.on_match()
        else:
            self._announce(messages.NO_MATCH, 0, 0, best)

    def _score(self, stored: templates.Stored, probe: Probe, tables: "Tables") -> "_Candidate":
        threshold_q16 = tables.threshold(self._seconds)
        return stored.person, stored.digest, probe.score(tables), threshold_q16, int(tables.calibrated)

    def on_match(self) -> None:
        """Where an activity that opens with a verification goes on."""

    def on_retry(self, reason: int, detail: int) -> None:
        self.board.stop()
        self.board.lockout.give_back()
        self._announce(messages.RETRY, reason, detail, None)

    def on_fault(self, why: int, detail: int) -> None:
        self.board.stop()
        self.board.lockout.give_back()
        self.send(messages.REFUSED, why, detail, b"")
        self.board.hardware.decided(messages.RETRY)

    def stopped(self) -> None:
        self.board.lockout.start_wait()

    def _announce(self, outcome: int, reason: int, detail: int, best: "_Candidate | None") -> None:
        person, digest = self._claim or (bytes(16), bytes(32))
        self.send(
            messages.VERDICT, self._challenge, outcome, reason, detail, *(best or (person, digest, 0, 0, 0))
        )
        self.board.hardware.decided(outcome)
