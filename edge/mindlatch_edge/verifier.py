"""Verifying one person, or identifying among all, under the lockout.

The try is in flash before the first sample is taken. It is given back only where nothing has been learnt of
a score or a code, so neither a cancelled probe nor the timing of a reply can tell anything for free.
"""

from mindlatch_edge import templates
from mindlatch_edge.acquisition import Acquisition
from mindlatch_edge.heap import tidy_heap, unload_idle_code
from mindlatch_edge.lockout import SHARED
from mindlatch_edge.signal import Probe
from mindlatch_edge.signal.stream import make_registers
from mindlatch_edge.watchdog import feed_watchdog
from mindlatch_protocol import messages
from mindlatch_protocol.limits import LONGEST_PROBE_SECONDS, SHORTEST_PROBE_SECONDS
from mindlatch_protocol.messages import Refusal
from mindlatch_protocol.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from mindlatch_edge.activity import Core, Peer
    from mindlatch_edge.signal import Tables

    _Candidate: TypeAlias = tuple[bytes, bytes, int, int, int]  # the fields of `CANDIDATE`

_MOST_PROBES = const(8)  # each model in an identification needs its own, and all must keep up


def _margin(candidate: "_Candidate") -> int:
    return candidate[2] - candidate[3]


class Verification(Acquisition):
    """`claim` is the person and the digest to verify, or None to identify.

    Those with no blink code are tried first. Failing that, `Rounds` takes the headset and reads a code.
    """

    def __init__(
        self,
        board: "Core",
        link: "Peer | None",
        challenge: bytes,
        seconds: int,
        claim: "tuple[bytes, ...] | None",
    ) -> None:
        super().__init__(board, link)
        self.stays_counted = False  # even if it ends in a retry
        self.patient = True  # a first round with no blink is repeated
        self._challenge = challenge
        self._seconds = seconds
        self._claim = claim
        self._headset = board.hardware.about["headset"]
        # Only the first template of each model stays in memory: its probe needs it.
        self._entrants: list[tuple[templates.Stored, Probe, Tables | None]] = []
        self._coded: list[tuple[bytes, _Candidate]] = []
        self._best: _Candidate | None = None  # of those with no code

    def start(self) -> None:
        board, lockout = self.board, self.board.lockout
        if not SHORTEST_PROBE_SECONDS <= self._seconds <= LONGEST_PROBE_SECONDS:
            raise Refusal(messages.BAD_REQUEST)
        if lockout.damaged:
            raise Refusal(messages.DAMAGED_COUNT)
        unload_idle_code()
        counted = self._claim[0] if self._claim else SHARED
        wait_seconds = lockout.wait_seconds(counted)
        if not wait_seconds:
            held = self._held()
            wait_seconds = min([lockout.wait_seconds(stored.person) for stored in held])
        if wait_seconds:
            self._announce(messages.LOCKED, 0, wait_seconds, None)
            return
        probes = self._load([stored for stored in held if not lockout.wait_seconds(stored.person)])
        board.pairing.prepare()
        lockout.count_try(counted)
        self.acquire(probes, self._seconds)

    def send(self, kind: int, *fields: "int | bytes") -> None:
        """The button's try goes to the host that was listening as it began, if that still is."""
        link = self.board.listener if self.link is None else self.link
        if link is not None and (link is self.link or link.challenge == self._challenge):
            link.send(kind, *fields)

    def _held(self) -> "list[templates.Stored]":
        """The templates in question, but for those whose code the host could not ask for."""
        storage, claim = self.board.storage, self._claim
        names = [templates.file_of(claim[0])] if claim else templates.files(storage)
        held = [templates.Stored(storage, name) for name in names]
        if held and self.link and not self.link.shows_cues:
            held = [stored for stored in held if not stored.code]
            if not held:
                raise Refusal(messages.NEEDS_CODE)
        if not held or (claim and held[0].digest != claim[1]):
            raise Refusal(messages.UNKNOWN_TEMPLATE)
        return held

    def _load(self, held: "list[templates.Stored]") -> "list[Probe]":
        probes: dict[bytes, Probe] = {}
        for stored in held:
            self.on_heartbeat()
            tables = stored.load(self._headset)
            model = tables.signal_digest
            first = model not in probes
            if first:
                if len(probes) == _MOST_PROBES:
                    raise Refusal(messages.TOO_MANY_MODELS, _MOST_PROBES)
                allocate = make_registers if probes else self.board.workspace.registers
                probes[model] = Probe(tables, self._seconds, None, allocate)
            self._entrants.append((stored, probes[model], tables if first else None))
            del tables
        return list(probes.values())

    def on_acquired(self) -> None:
        self._score_all()
        best = self._best
        if best and _margin(best) >= 0:
            self._decide(best)
        elif self._coded:
            self.stays_counted = best is not None  # the rounds themselves show that nobody else matched
            self.probes, self._entrants = [], []
        else:
            self._decide(None)

    def on_tick(self, elapsed_ms: int) -> None:
        if self.probes:
            super().on_tick(elapsed_ms)
        else:  # no caller holds a probe any more, so its room is free for the code of the rounds
            tidy_heap()
            from mindlatch_edge.rounds import Rounds

            Rounds(self, [code for code, _ in self._coded])

    def _score_all(self) -> None:
        for stored, probe, tables in self._entrants:
            feed_watchdog()
            candidate = self._score(stored, probe, tables or stored.load(self._headset))
            if stored.code:
                self._coded.append((stored.code, candidate))
                continue
            if not self._claim:
                self.send(messages.CANDIDATE, *candidate)
            if self._best is None or _margin(candidate) > _margin(self._best):
                self._best = candidate

    def _score(self, stored: templates.Stored, probe: Probe, tables: "Tables") -> "_Candidate":
        score_q16 = probe.score(tables, self.board.workspace.registers)
        return (
            stored.person,
            stored.digest,
            score_q16,
            tables.threshold(self._seconds),
            int(tables.calibrated),
        )

    def on_entered(self, accepted: "list[bool]") -> None:
        """The rounds are over, and each code has been compared with the entry."""
        coded = [candidate for _, candidate in self._coded]
        passed = [each for each, right in zip(coded, accepted) if right & (_margin(each) >= 0)]
        winner = max(passed, key=_margin) if passed else None
        if self._claim:  # a mismatch must not say which of the two failed
            self._best = coded[0][:2] + (0, coded[0][3], coded[0][4])
        elif winner:
            self.send(messages.CANDIDATE, *winner)
        self._decide(winner)

    def _decide(self, winner: "_Candidate | None") -> None:
        self.board.stop()
        if winner:
            self.board.lockout.count_match(winner[0])  # first, since a host may reset the board once it hears
            self._announce(messages.MATCH, 0, 0, winner)
            self.on_match()
        else:
            self._announce(messages.NO_MATCH, 0, 0, self._best)

    def on_match(self) -> None:
        """Where an activity that opens with a verification goes on."""

    def on_retry(self, reason: int, detail: int) -> None:
        self._give_up()
        self._announce(messages.RETRY, reason, detail, None)

    def on_fault(self, why: int, detail: int) -> None:
        self._give_up()
        self.send(messages.REFUSED, why, detail, b"")
        self.board.hardware.decided(messages.RETRY)

    def _give_up(self) -> None:
        self.board.stop()
        if not self.stays_counted:
            self.board.lockout.give_back()

    def stopped(self) -> None:
        self.board.lockout.end_try()

    def _announce(self, outcome: int, reason: int, detail: int, best: "_Candidate | None") -> None:
        person, digest = self._claim or (bytes(16), bytes(32))
        self.send(
            messages.VERDICT, self._challenge, outcome, reason, detail, *(best or (person, digest, 0, 0, 0))
        )
        self.board.hardware.decided(outcome)
