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

# Options of prctl, and the mode of seccomp that takes a filter.
_SET_SUBREAPER = 36  # An orphan below this process then becomes its child.
_SET_NO_NEW_PRIVILEGES = 38  # Without this, only root may install a filter.
_SET_SECCOMP = 22
_FILTER_MODE = 2

# A seccomp filter is a program in classic BPF. Each step is an instruction, the numbers of steps to skip if its test
# holds and if it does not, and a value.
_Step = tuple[int, int, int, int]
_LOAD = 0x20
_JUMP_IF_EQUAL = 0x15
_RETURN = 0x06
_NUMBER_OFFSET = 0
_ARCHITECTURE_OFFSET = 4

# What a filter can answer.
_ALLOW = 0x7FFF0000
_PRETEND = 0x00050000  # The call is skipped, with the error number 0.
_REFUSE = _PRETEND | errno.ENOSYS

_X32 = 0x40000000  # Programs of the x32 kind make the calls of x86-64, with this added to their numbers.
_CALLS = (  # an architecture, its number for sched_setaffinity, and those for add_key, request_key and keyctl
    (0xC000003E, 203, (248, 249, 250)),  # x86-64
    (0xC000003E, _X32 + 203, (_X32 + 248, _X32 + 249, _X32 + 250)),  # x32
    (0x40000003, 241, (286, 287, 288)),  # i386
    (0xC00000B7, 122, (217, 218, 219)),  # ARM64
    (0x40000028, 241, (309, 310, 311)),  # ARM
)

# Exit codes, as a shell gives them.
_NOT_STARTED = 127
_KILLED_BY = 128  # plus the signal's number

_OUT_OF_MEMORY_SCORE = "/proc/self/oom_score_adj"


def _prctl(option: int, first: int, second: int = 0) -> None:
    """Change a setting of this process, or raise OSError."""
    libc = ctypes.CDLL(None, use_errno=True)
    arguments = [ctypes.c_ulong(argument) for argument in (option, first, second, 0, 0)]
    if libc.prctl(*arguments) != 0:
        number = ctypes.get_errno()
        raise OSError(number, f"prctl {option}: {os.strerror(number)}")


def _answer(architecture: int, call: int, answer: int) -> list[_Step]:
    """Return the steps of a seccomp filter that give this answer to one system call, and pass over any other."""
    return [
        (_LOAD, 0, 0, _ARCHITECTURE_OFFSET),
        (_JUMP_IF_EQUAL, 0, 3, architecture),
        (_LOAD, 0, 0, _NUMBER_OFFSET),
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
    header = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
    _prctl(_SET_NO_NEW_PRIVILEGES, 1)
    _prctl(_SET_SECCOMP, _FILTER_MODE, ctypes.addressof(header))


def _become(command: list[str]) -> None:
    """Replace this process by the program."""
    try:
        # Python ignores these, and the program would inherit that.
        for number in (signal.SIGPIPE, signal.SIGXFSZ):
            signal.signal(number, signal.SIG_DFL)

        # If the machine's memory runs out, the program is the first to be killed.
        if os.access(_OUT_OF_MEMORY_SCORE, os.W_OK):
            with open(_OUT_OF_MEMORY_SCORE, "wb") as score:
                score.write(b"1000")

        os.execvp(command[0], command)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}. No shell is involved", file=sys.stderr, flush=True)
    os._exit(_NOT_STARTED)


def _parent_of(pid: int) -> int | None:
    """Return the id of a process's parent, or None if the process has gone."""
    try:
        with open(f"/proc/{pid}/stat", "rb") as file:
            # The process's name may hold anything. It ends in a bracket, and then come its state and its parent.
            after_name = file.read().rpartition(b")")[2]
        return int(after_name.split()[1])
    except (OSError, IndexError):
        return None


def _children() -> list[int]:
    pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
    return [pid for pid in pids if _parent_of(pid) == os.getpid()]


def _end_all(exit_code: int) -> None:
    """Kill every descendant, and end this process."""
    # A killed child leaves its own children to this process, so this goes on until none is left.
    while children := _children():
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)
    os._exit(exit_code)


def _wait_for(program: int) -> int:
    """Wait for the program, and for each orphan that ends before it. Return its exit code, as a shell would."""
    while True:
        pid, status = os.wait()
        if pid == program:
            break

    if os.WIFSIGNALED(status):
        return _KILLED_BY + os.WTERMSIG(status)
    return os.WEXITSTATUS(status)


def main(core: str, locked: str, *command: str) -> None:
    """Run the command on that core. If `locked` is 1, it cannot leave it."""
    try:
        _prctl(_SET_SUBREAPER, 1)
        os.sched_setaffinity(0, {int(core)})
        if int(locked):
            _filter_calls()
    except OSError as error:
        sys.exit(f"this system does not let udbench hold a program to one core ({error.strerror})")

    signal.signal(signal.SIGTERM, lambda *_: None)  # It is meant for the program.
    signal.signal(signal.SIGUSR1, lambda *_: _end_all(_KILLED_BY + signal.SIGKILL))

    program = os.fork()
    if program == 0:
        _become(list(command))
    _end_all(_wait_for(program))


if __name__ == "__main__":
    main(*sys.argv[1:])
