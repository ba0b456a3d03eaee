"""The one thread that reads the headset and runs the page's requests, one at a time."""

import inspect
import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self

from mindlatch.errors import InputError, MindlatchError
from mindlatch.headsets import LiveSource
from mindlatch.recordings import Recording
from mindlatch.store import Store
from mindlatch.ui._monitor import Monitored

Message = dict[str, Any]

_IN_USE = "Another tab is using the headset. Carry on there, or close it."
_STOP_WAIT_S = 5

_log = logging.getLogger(__name__)


class Tab(Protocol):
    def send(self, message: Message, *, droppable: bool = False) -> None: ...


class Abandoned(Exception):
    """Unwinds a request that was stopped, as Ctrl-C does a command."""


@dataclass(frozen=True)
class Source:
    """What the signal comes from. `kind` is "headset", "board", "simulated" or "recording"."""

    kind: str
    name: str
    open: Callable[[], AbstractContextManager[LiveSource]]
    port: str | None = None


@dataclass
class _Request:
    tab: Tab
    run: Callable[[], object]
    stopped: threading.Event = field(default_factory=threading.Event)
    answers: queue.SimpleQueue[bool] = field(default_factory=queue.SimpleQueue)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())


def _explained(error: Exception) -> str:
    if isinstance(error, MindlatchError):
        return str(error)
    _log.warning(message := f"Unexpected {type(error).__name__}: {error}.")
    return message


def _check_arguments(action: Callable[..., object], arguments: Message) -> None:
    signature = inspect.signature(action)
    try:
        signature.bind(None, **arguments)
    except TypeError as error:
        raise InputError(f"The request is not complete: {error}. Reload the page.") from error
    for name, value in arguments.items():
        if not isinstance(value, signature.parameters[name].annotation):
            raise InputError(f"`{name}` cannot be {value!r}; correct it.")


class Station:
    """The headset belongs to the tab that connected it, and a request to the tab that made it.

    The server's thread calls `join`, `leave`, `submit`, `cancel` and `answer`. Actions call the rest.
    """

    def __init__(self, home: Path | None, overview: Callable[[Store], Message]) -> None:
        self.store = Store(home)
        self.upload: Recording | None = None
        self.simulated_codes: dict[str, str] = {}  # what each simulated wearer has learnt
        self.source: Source | None = None
        self._overview = overview
        self._tabs: set[Tab] = set()
        self._owner: Tab | None = None
        self._request: _Request | None = None
        self._live: Monitored | None = None
        self._opened = ExitStack()
        self._tasks: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        for tab in list(self._tabs):
            self.leave(tab)
        self._tasks.put(None)
        self._thread.join(_STOP_WAIT_S)

    def join(self, tab: Tab) -> None:
        self._tabs.add(tab)
        if self._request:
            tab.send({"type": "notice", "error": _IN_USE})
        self._tasks.put(self._publish)

    def leave(self, tab: Tab) -> None:
        self._tabs.discard(tab)
        self.cancel(tab)
        self._tasks.put(lambda: self.disconnect() if self._owner is tab else None)

    def submit(self, tab: Tab, action: Callable[..., object], arguments: Message) -> None:
        def run() -> object:
            _check_arguments(action, arguments)
            return action(self, **arguments)

        if self._request:
            busy = "Wait for the last step to end." if self._request.tab is tab else _IN_USE
            tab.send({"type": "done", "error": busy, "warnings": []})
        else:
            self._request = request = _Request(tab, run)
            self._tasks.put(lambda: self._run(request))

    def cancel(self, tab: Tab) -> None:
        if (request := self._request) and request.tab is tab:
            request.stopped.set()
            request.answers.put(True)  # a session that has been recorded is not lost for want of an answer

    def answer(self, tab: Tab, answer: bool) -> None:
        if (request := self._request) and request.tab is tab:
            request.answers.put(answer)

    def _work(self) -> None:
        with self.store:
            while task := self._next_task():
                task()

    def _next_task(self) -> Callable[[], None] | None:
        """Keep the trace going while there is nothing else to do."""
        if self._live and self._tasks.empty():
            try:
                for _ in self._live.idle():
                    if not self._tasks.empty():
                        break
            except Abandoned:
                pass  # a request was stopped before its turn
            except Exception as error:
                self._tell_owner({"type": "notice", "error": _explained(error)})
                self.disconnect()
        return self._tasks.get()

    def _run(self, request: _Request) -> None:
        logger, warnings = logging.getLogger("mindlatch"), _Warnings()
        logger.addHandler(warnings)
        try:
            outcome: Message = {"result": request.run()}
        except Abandoned:
            outcome = {"error": "Stopped."}
        except Exception as error:
            outcome = {"error": _explained(error)}
        finally:
            logger.removeHandler(warnings)
        if self._live and self._live.failed:
            self.disconnect()
        self._publish()
        self._request = None
        request.tab.send({"type": "done", **outcome, "warnings": list(dict.fromkeys(warnings.lines))})

    def _publish(self) -> None:
        try:
            message = {"type": "store", **self._overview(self.store)}
        except Exception as error:
            message = {"type": "notice", "error": _explained(error)}
        for tab in list(self._tabs):
            tab.send(message)

    def _tell_owner(self, message: Message, *, droppable: bool = False) -> None:
        if self._owner:
            self._owner.send(message, droppable=droppable)

    def _check_stopped(self) -> None:
        if (request := self._request) and request.stopped.is_set():
            raise Abandoned

    def check_owner(self) -> None:
        if self._request and self._owner not in (None, self._request.tab):
            raise InputError(_IN_USE)

    def connect(self, source: Source) -> None:
        assert self._request is not None
        self.check_owner()
        self.disconnect()
        live = self._opened.enter_context(source.open())
        self._live = Monitored(live, self._tell_owner, self._check_stopped)
        self._owner, self.source = self._request.tab, source
        self._tell_owner({"type": "source", "source": {"kind": source.kind, "name": source.name}})

    def disconnect(self) -> None:
        self._tell_owner({"type": "source", "source": None})
        self._owner = self._live = self.source = None
        try:
            self._opened.close()
        except Exception as error:  # it would end the thread, and leave the page waiting for ever
            _log.warning(f"The source did not close cleanly: {error}")

    @property
    def live(self) -> Monitored:
        self.check_owner()
        if self._live is None:
            raise InputError("No headset is connected; connect one in step 1.")
        return self._live

    @contextmanager
    def boards_free(self) -> Iterator[None]:
        """A board that streams its headset can do nothing else, so that pauses meanwhile."""
        source = self.source
        if source is None or source.kind != "board":
            yield
            return
        self.check_owner()
        self.disconnect()
        try:
            yield
        finally:
            try:
                self.connect(source)
            except MindlatchError as error:
                _log.warning(str(error))

    def tell(self, message: Message) -> None:
        """Send to the tab that made the request, unless it has stopped it."""
        assert self._request is not None
        self._check_stopped()
        self._request.tab.send(message)

    def hide_trace(self) -> None:
        if self._live:
            self._live.hide()

    def ask(self, question: str) -> bool:
        assert self._request is not None
        self._request.tab.send({"type": "question", "text": question})
        return self._request.answers.get()
