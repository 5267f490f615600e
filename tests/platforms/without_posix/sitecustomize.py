"""With this folder on its path, a Python and its children start without what Windows lacks."""

import ctypes
import errno
import io
import os
import signal
import sys

for module in ("fcntl", "resource", "pwd", "grp", "termios", "pty", "tty"):
    sys.modules[module] = None

_SIGNALS_OF_WINDOWS = {"SIGABRT", "SIGFPE", "SIGILL", "SIGINT", "SIGSEGV", "SIGTERM"}
for name in signal.Signals.__members__.keys() - _SIGNALS_OF_WINDOWS:
    delattr(signal, name)
for name in ("alarm", "setitimer", "pthread_kill", "pthread_sigmask"):
    delattr(signal, name)
for name in ("fork", "sched_getaffinity", "sched_setaffinity", "wait4", "killpg", "nice", "chown"):
    if hasattr(os, name):
        delattr(os, name)

_load, _open = ctypes.CDLL.__init__, io.open


def _load_by_name(self, name, *more, **options):
    if name is None:
        raise TypeError("argument of type 'NoneType' is not iterable")
    _load(self, name, *more, **options)


def _open_without_proc(file, *more, **options):
    if str(file).startswith(("/proc/", "/sys/")):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), file)
    return _open(file, *more, **options)


def _is_open(path):
    """In this process."""
    links = (f"/dev/fd/{descriptor}" for descriptor in os.listdir("/dev/fd"))
    return os.path.realpath(path) in map(os.path.realpath, links)


def _only_if_closed(action):
    def guarded(*paths, **options):
        if not options and any(map(_is_open, paths)):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return action(*paths, **options)

    return guarded


ctypes.CDLL.__init__, io.open = _load_by_name, _open_without_proc
os.unlink, os.replace = _only_if_closed(os.unlink), _only_if_closed(os.replace)
