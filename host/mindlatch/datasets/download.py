"""Fetching a file over HTTP, so that it is either whole and checked or still has a draft's name."""

import hashlib
import http.client
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from pathlib import Path

from mindlatch.errors import InputError

_TIMEOUT_SECONDS = 30
_TRIES = 3
_BLOCK_BYTES = 1 << 16


class _InterruptedError(InputError):
    """Another try may get further."""


@contextmanager
def _opened(url: str, start: int = 0) -> Iterator[http.client.HTTPResponse]:
    headers = {"User-Agent": "mindlatch"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        with urllib.request.urlopen(
            urllib.request.Request(url, headers=headers), timeout=_TIMEOUT_SECONDS
        ) as reply:
            yield reply
    except urllib.error.HTTPError as error:
        error.close()
        kind = _InterruptedError if error.code >= HTTPStatus.INTERNAL_SERVER_ERROR else InputError
        raise kind(f"{url} answers {error.code} {error.reason}; check `url`, or try again later.") from error
    except (
        urllib.error.URLError,
        http.client.HTTPException,
        ConnectionError,
        TimeoutError,
        ValueError,
    ) as error:
        raise _InterruptedError(
            f"Cannot fetch {url}: {getattr(error, 'reason', error)}. Check the connection, and try again."
        ) from error


def fetch_text(url: str, *, max_bytes: int) -> str:
    with _opened(url) as reply:
        return reply.read(max_bytes).decode(errors="replace")


def has_checksum(path: Path, sha256: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256


def fetch_file(url: str, path: Path, *, sha256: str, max_bytes: int, report: Callable[[float], None]) -> None:
    """Fetch `url` into `path`, going on from where an earlier try stopped. `report` gets the share done."""
    if has_checksum(path, sha256):
        return
    draft = path.with_name(path.name + ".part")
    path.parent.mkdir(parents=True, exist_ok=True)
    for _ in range(_TRIES):
        try:
            if not has_checksum(draft, sha256):
                _extend(url, draft, max_bytes, report)
        except _InterruptedError as error:
            failure: InputError = error
            continue
        if has_checksum(draft, sha256):
            draft.replace(path)
            return
        draft.unlink(missing_ok=True)
        failure = InputError(f"{url} does not match its checksum, and was not kept; try again later.")
    raise failure


def _extend(url: str, draft: Path, max_bytes: int, report: Callable[[float], None]) -> None:
    done = draft.stat().st_size if draft.exists() else 0
    try:
        with _opened(url, done) as reply:
            if reply.status != HTTPStatus.PARTIAL_CONTENT:
                done = 0  # this server sends whole files only
            total = done + (reply.length or 0)
            with draft.open("ab" if done else "wb") as file:
                while done <= max_bytes and (block := reply.read1(_BLOCK_BYTES)):
                    done += file.write(block)
                    report(done / max(total, done))
    except InputError as error:
        # A draft as long as the file, yet wrong: its checksum fails, and the next try starts afresh.
        if getattr(error.__cause__, "code", None) != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise
        return
    if done < min(total, max_bytes):
        raise _InterruptedError(f"The connection broke in the middle of {url}; run this again to resume.")
