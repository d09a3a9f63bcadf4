"""`python -m tests.rig.windows WORDS...` runs the command line as if on Windows, as far as our code can tell.

Our modules find no Unix-only module or function, and `sys.platform` says win32. Libraries keep the real
ones, since their Windows halves cannot run here.
"""

import builtins
import sys
import types
import warnings

MODULES = {"fcntl", "termios", "tty", "pty", "resource", "grp", "pwd", "syslog"}
NAMES = {
    "os": "chown fchmod fchown fdatasync fork getuid geteuid getgid killpg major minor nice openpty pread "
    "sched_getaffinity setsid statvfs ttyname uname O_CLOEXEC O_DIRECTORY O_NOCTTY O_NOFOLLOW O_NONBLOCK",
    "select": "poll epoll",
    "signal": "alarm pause setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1 SIGUSR2",
    "socket": "AF_UNIX",
    "time": "clock_gettime tzset CLOCK_BOOTTIME CLOCK_MONOTONIC",
    "sys": "",
}

_import = builtins.__import__


class _WindowsView(types.ModuleType):
    def __getattr__(self, name):
        if name in NAMES[self.__name__].split():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r} on Windows")
        changed = {("sys", "platform"): "win32", ("os", "name"): "nt"}
        return changed.get((self.__name__, name)) or getattr(sys.modules[self.__name__], name)


def _import_as_on_windows(name, globals=None, *rest, **options):
    is_ours = bool(globals) and globals.get("__name__", "").startswith("bladepulse")
    if is_ours and name in MODULES:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    module = _import(name, globals, *rest, **options)
    return _WindowsView(name) if is_ours and name in NAMES else module


def pretend():
    builtins.__import__ = _import_as_on_windows
    # With -X warn_default_encoding: a text file that Windows would read in its legacy code page.
    warnings.filterwarnings("error", category=EncodingWarning, module="bladepulse")


if __name__ == "__main__":
    pretend()
    from bladepulse._cli.main import main

    main()
