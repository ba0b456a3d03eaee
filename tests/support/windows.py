"""Windows' rules for files and signals, imposed on this process. They are no test on Windows itself."""

import errno
import io
import os
import signal
from contextlib import suppress

import pytest

_UNIX_ONLY = {
    os: ("fchmod", "statvfs", "getuid", "geteuid", "sync", "O_DIRECTORY", "O_NOFOLLOW"),
    signal: ("SIGHUP", "SIGPIPE", "SIGALRM", "SIGQUIT", "SIGUSR1"),
}


def _refuse_if_open(path, dir_fd=None):
    """A mapped file counts too, since `mmap` keeps a descriptor."""
    if isinstance(path, int) or not os.access(path, os.F_OK, dir_fd=dir_fd):
        return
    target = os.stat(path, dir_fd=dir_fd, follow_symlinks=False)
    for descriptor in map(int, os.listdir("/dev/fd")):
        is_open = False
        with suppress(OSError):  # the listing's own descriptor is closed by now
            is_open = os.path.samestat(os.fstat(descriptor), target)
        if is_open:
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))


def impose_windows(patch):
    real_replace, real_unlink, real_text_encoding = os.replace, os.unlink, io.text_encoding

    def replace(source, target):
        _refuse_if_open(source)
        _refuse_if_open(target)
        real_replace(source, target)

    def rename(source, target):
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "Cannot create a file when that file already exists")
        replace(source, target)

    def unlink(path, *, dir_fd=None):
        _refuse_if_open(path, dir_fd)
        real_unlink(path, dir_fd=dir_fd)

    for name, function in {"replace": replace, "rename": rename, "unlink": unlink, "remove": unlink}.items():
        patch.setattr(os, name, function)
    patch.setattr(io, "text_encoding", lambda encoding, *_: real_text_encoding(encoding or "cp1252"))
    patch.setattr("mindlatch._names.ON_WINDOWS", True)
    for module, names in _UNIX_ONLY.items():
        for name in names:
            patch.delattr(module, name, raising=False)


@pytest.fixture
def windows():
    if os.name == "nt":
        yield
        return
    with pytest.MonkeyPatch.context() as patch:
        impose_windows(patch)
        yield
