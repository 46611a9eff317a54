"""Jobs that start warm: each is forked from a process that has already imported the libraries.

A fresh Python needs one to three seconds for that, which is longer than most jobs work. A job is
still a process of its own, with its own memory, crash and exit status. The server is this file,
run as a script, and it never starts a thread or a solver, so that it is safe to fork.
"""

import atexit
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from typing import Any, NoReturn

PYTHON = sys.executable
ONE_THREAD = {
    f"{name}_THREADS": "1"
    for name in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMEXPR_NUM", "VECLIB_MAXIMUM")
}


class Unavailable(Exception):
    """The server is gone, and the job has not started."""


class ForkServer:
    """The asking side. A server ends when the process that asks does."""

    def __init__(self, door: socket.socket) -> None:
        self._door, self._lock = door, threading.Lock()

    @classmethod
    def start(cls) -> "ForkServer":
        ours, theirs = socket.socketpair()
        with theirs:
            process = subprocess.Popen(
                [PYTHON, "-P", __file__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env=os.environ | ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
        atexit.register(process.wait)
        atexit.register(process.kill)  # the last to be registered runs first
        return cls(ours)

    def preload(self, modules: Iterable[str]) -> None:
        """Returns at once. Later jobs wait for these imports."""
        with suppress(Unavailable):
            self._ask({"import": list(modules), "path": sys.path}).close()

    def copy(self) -> "ForkServer":
        """A second server, whose slow imports keep no job of this one waiting."""
        ours, theirs = socket.socketpair()
        with theirs, suppress(Unavailable):
            self._ask({"copy": True}, theirs.fileno()).close()
        return ForkServer(ours)

    def run(
        self,
        script: str,
        hear: Callable[[str], None],
        watching: Callable[[int], AbstractContextManager[Any]],
    ) -> int:
        """The script's exit status. `hear` gets each line it prints, and `watching` its pid."""
        request = {"run": script, "folder": os.getcwd(), "environment": os.environ | ONE_THREAD}  # noqa: PTH109
        printed, prints = socket.socketpair()
        with printed:
            with prints:
                channel = self._ask(request, prints.fileno())
            with channel, channel.makefile() as answers:
                try:
                    pid = int(answers.readline())
                except (OSError, ValueError):
                    raise Unavailable from None
                with watching(pid), printed.makefile(encoding="utf-8", errors="replace") as lines:
                    channel.sendall(b"go\n")
                    for line in lines:
                        hear(line.removesuffix("\n"))
                return int(answers.readline() or -signal.SIGKILL)

    def _ask(self, request: dict[str, Any], *files: int) -> socket.socket:
        ours, theirs = socket.socketpair()
        try:
            with theirs, self._lock:
                socket.send_fds(self._door, [b"."], [theirs.fileno(), *files])
            ours.sendall(f"{json.dumps(request)}\n".encode())
        except OSError:
            ours.close()
            raise Unavailable from None
        return ours


def serve(door: socket.socket, on_interrupt: Any) -> None:
    while files := socket.recv_fds(door, 1, 2)[1]:
        with socket.socket(fileno=files[0]) as channel:
            with channel.makefile() as lines:
                request = json.loads(lines.readline())
            if "import" in request:
                sys.path[:] = request["path"]
                for module in request["import"]:
                    with suppress(Exception):  # the job that needs it will say why
                        import_module(module)
            elif os.fork() == 0:
                door.close()
                if "run" in request:
                    _mind(channel, request, files[1], on_interrupt)
                door = socket.socket(fileno=files.pop())
        for file in files[1:]:
            os.close(file)


def _mind(channel: socket.socket, request: dict[str, Any], prints: int, on_interrupt: Any) -> None:
    """Start the job, and answer with its pid and then with its exit status."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if (pid := os.fork()) == 0:
            _be_the_job(channel, request, prints, on_interrupt)
        os.close(prints)
        channel.sendall(f"{pid}\n".encode())
        channel.sendall(f"{os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])}\n".encode())
    finally:
        os._exit(0)


def _be_the_job(
    channel: socket.socket, request: dict[str, Any], prints: int, on_interrupt: Any
) -> NoReturn:
    status = 1
    try:
        signal.signal(signal.SIGINT, on_interrupt)
        for stream in (1, 2):
            os.dup2(prints, stream)
        if channel.recv(3):
            channel.close()
            os.chdir(request["folder"])
            os.environ.clear()
            os.environ.update(request["environment"])
            runpy.run_path(request["run"], run_name="__main__")
            status = 0
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        status = 130
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)


if __name__ == "__main__":
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that the system reaps what ends
    serve(socket.socket(fileno=int(sys.argv[1])), signal.signal(signal.SIGINT, signal.SIG_IGN))
    os._exit(0)
