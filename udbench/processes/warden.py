"""Stands between udbench and a stranger's program, on Linux: `python -I -S warden.py CORE LOCKED COMMAND...`

It holds the program to one core, and adopts each process that is orphaned. So all their CPU time is counted, and none
outlives the program. SIGUSR1 ends them all. It imports nothing of udbench's, and so starts at once.
"""

import ctypes
import os
import signal
import struct
import sys

_SET_SUBREAPER, _SET_NO_NEW_PRIVILEGES, _SET_SECCOMP = 36, 38, 22  # of prctl
_SET_AFFINITY = (  # the system call's number, by architecture
    (0xC000003E, 203),  # x86-64
    (0xC000003E, 0x400000CB),  # x32
    (0x40000003, 241),  # i386
    (0xC00000B7, 122),  # ARM64
    (0x40000028, 241),  # ARM
)
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06  # of BPF
_ALLOW, _PRETEND = 0x7FFF0000, 0x00050000  # the second skips the call, with the error number 0


def _prctl(*arguments: int) -> None:
    ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, (*arguments, 0, 0, 0)[:5]))


def _lock_the_core() -> None:
    """Asking for other cores then succeeds and changes nothing, so a library that asks goes on working."""
    steps = []
    for architecture, call in _SET_AFFINITY:
        steps += [(_LOAD, 0, 0, 4), (_JUMP_IF_EQUAL, 0, 3, architecture)]
        steps += [(_LOAD, 0, 0, 0), (_JUMP_IF_EQUAL, 0, 1, call), (_RETURN, 0, 0, _PRETEND)]
    steps.append((_RETURN, 0, 0, _ALLOW))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    _prctl(_SET_NO_NEW_PRIVILEGES, 1)
    _prctl(_SET_SECCOMP, 2, ctypes.addressof(program))


def _become(command: list[str]) -> None:
    try:
        for number in (signal.SIGPIPE, signal.SIGXFSZ):  # which Python ignores
            signal.signal(number, signal.SIG_DFL)
        if os.access("/proc/self/oom_score_adj", os.W_OK):  # if memory runs out, it goes first
            os.write(os.open("/proc/self/oom_score_adj", os.O_WRONLY), b"1000")
        os.execvp(command[0], command)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}. No shell is involved", file=sys.stderr, flush=True)
    os._exit(127)


def _children() -> list[int]:
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        try:
            with open(f"/proc/{pid}/stat", "rb") as file:
                found += [int(pid)] * (int(file.read().rpartition(b")")[2].split()[1]) == os.getpid())
        except (OSError, IndexError):
            continue
    return found


def _end(code: int) -> None:
    """A killed child leaves its own children here, so this goes on until none is left."""
    while children := _children():
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)
    os._exit(code)


def main(core: str, locked: str, *command: str) -> None:
    _prctl(_SET_SUBREAPER, 1)
    os.sched_setaffinity(0, {int(core)})
    if int(locked):
        _lock_the_core()
    signal.signal(signal.SIGTERM, lambda *_: None)  # it is meant for the program
    signal.signal(signal.SIGUSR1, lambda *_: _end(128 + signal.SIGKILL))
    if not (program := os.fork()):
        _become(list(command))
    while (ended := os.wait())[0] != program:
        pass
    code = os.waitstatus_to_exitcode(ended[1])
    _end(code if code >= 0 else 128 - code)


if __name__ == "__main__":
    main(*sys.argv[1:])
