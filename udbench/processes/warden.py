"""Stands between udbench and a stranger's program, on Linux: `python -I -S warden.py CORE LOCKED COMMAND...`

It holds the program to one core, and adopts each process that is orphaned. So all their CPU time is counted, and none
outlives the program. SIGUSR1 ends them all. It imports nothing of udbench's, and so starts at once.
"""

import ctypes
import errno
import os
import signal
import struct
import sys

_SET_SUBREAPER, _SET_NO_NEW_PRIVILEGES, _SET_SECCOMP = 36, 38, 22  # of prctl
_X32 = 0x40000000  # is added to the number of an x86-64 call
_CALLS = (  # an architecture, its number for sched_setaffinity, and those for add_key, request_key and keyctl
    (0xC000003E, 203, (248, 249, 250)),  # x86-64
    (0xC000003E, _X32 + 203, (_X32 + 248, _X32 + 249, _X32 + 250)),  # x32
    (0x40000003, 241, (286, 287, 288)),  # i386
    (0xC00000B7, 122, (217, 218, 219)),  # ARM64
    (0x40000028, 241, (309, 310, 311)),  # ARM
)
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06  # of BPF
_ALLOW, _PRETEND = 0x7FFF0000, 0x00050000  # the second skips the call, with the error number 0
_REFUSE = _PRETEND | errno.ENOSYS


def _prctl(*arguments: int) -> None:
    """Change a setting of this process, or raise OSError."""
    padded = (*arguments, 0, 0, 0)[:5]
    if ctypes.CDLL(None, use_errno=True).prctl(*map(ctypes.c_ulong, padded)) != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"prctl {arguments[0]}: {os.strerror(number)}")


def _answer(architecture: int, call: int, answer: int) -> list[tuple[int, int, int, int]]:
    """Return the steps of a seccomp filter that give this answer to one system call, and pass over any other."""
    return [
        (_LOAD, 0, 0, 4),
        (_JUMP_IF_EQUAL, 0, 3, architecture),
        (_LOAD, 0, 0, 0),
        (_JUMP_IF_EQUAL, 0, 1, call),
        (_RETURN, 0, 0, answer),
    ]


def _filter_calls() -> None:
    """Lock the program to its core, and out of the user's keyrings, which namespaces do not hide.

    Asking for other cores then succeeds and changes nothing, so a library that asks goes on working.
    """
    steps = []
    for architecture, set_affinity, key_calls in _CALLS:
        steps += _answer(architecture, set_affinity, _PRETEND)
        for call in key_calls:
            steps += _answer(architecture, call, _REFUSE)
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
    try:
        _prctl(_SET_SUBREAPER, 1)
        os.sched_setaffinity(0, {int(core)})
        if int(locked):
            _filter_calls()
    except OSError as error:
        sys.exit(f"this system does not let udbench hold a program to one core ({error.strerror})")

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
