"""Runs a program on Linux, and reports the files that it uses: `python -I -S tracer.py REPORT GREETING COMMAND...`

It works as `strace --seccomp-bpf` does. A filter makes the kernel pause the program and its descendants at each system
call that names a file, and at no other. So it sees what any language or library opens, and computing costs nothing.

A GREETING that is not empty is printed just before the program starts. The report is written as things happen, so a
kill loses nothing. This file imports nothing of udbench's, and so starts at once.

The numbers below are Linux's own. The manual pages ptrace(2) and seccomp(2) explain them, under the names beside them.
"""

import ctypes
import errno
import marshal
import os
import signal
import stat
import struct
import sys
from collections import namedtuple
from collections.abc import Callable, Iterator

# What the report can say of a path.
READ = "read"
READ_AND_WRITE = "read and write"  # opened for both, as databases are even if they are only read
WRITE = "write"
LIST = "list"
MISSING = "missing"
# These come with a text in place of the path.
UNSEEN = "unseen"  # why the report may lack some files
HINDERED = "hindered"  # what the program tried that does not work under a tracer
NOT_STARTED = "not started"  # why the program could not be started

Stamp = tuple[int, int, int]  # a file's inode, size and time of change
Event = tuple[str, str, Stamp | None]  # one of those kinds, its path or text, and the stamp of a file that is read

_ARCHITECTURES = {"x86_64": 0xC000003E, "aarch64": 0xC00000B7}  # AUDIT_ARCH_*
_SECCOMP_CALL = {"x86_64": 317, "aarch64": 277}  # the number of the system call that installs a filter
# A system call that is paused: its number on each architecture, what it does (`_Tracer._on_ACTION` notes it), and which
# of its arguments are the folder that the path starts from, and the path. None means that it has no such thing.
# It is no `typing.NamedTuple`, as importing typing would slow the start.
_Watched = namedtuple("_Watched", ["x86_64", "aarch64", "action", "folder_argument", "path_argument"])
_CALLS = {
    "open": _Watched(2, None, "open", None, 0),
    "openat": _Watched(257, 56, "open", 0, 1),
    "openat2": _Watched(437, 437, "open_by_struct", 0, 1),
    "execve": _Watched(59, 221, "execute", None, 0),
    "execveat": _Watched(322, 281, "execute", 0, 1),
    "stat": _Watched(4, None, "look_up", None, 0),
    "lstat": _Watched(6, None, "look_up", None, 0),
    "newfstatat": _Watched(262, 79, "look_up", 0, 1),
    "statx": _Watched(332, 291, "look_up", 0, 1),
    "access": _Watched(21, None, "look_up", None, 0),
    "faccessat": _Watched(269, 48, "look_up", 0, 1),
    "faccessat2": _Watched(439, 439, "look_up", 0, 1),
    "creat": _Watched(85, None, "write", None, 0),
    "truncate": _Watched(76, 45, "write", None, 0),
    "mkdir": _Watched(83, None, "write", None, 0),
    "mkdirat": _Watched(258, 34, "write", 0, 1),
    "rename": _Watched(82, None, "write", None, 1),
    "renameat": _Watched(264, 38, "write", 2, 3),
    "renameat2": _Watched(316, 276, "write", 2, 3),
    "link": _Watched(86, None, "write", None, 1),
    "linkat": _Watched(265, 37, "write", 2, 3),
    "symlink": _Watched(88, None, "write", None, 1),
    "symlinkat": _Watched(266, 36, "write", 1, 2),
    "unlink": _Watched(87, None, "write", None, 0),
    "unlinkat": _Watched(263, 35, "write", 0, 1),
    "bind": _Watched(49, 200, "bind", None, None),
    "connect": _Watched(42, 203, "connect", None, None),
    "chroot": _Watched(161, 51, "enter_container", None, None),
    "pivot_root": _Watched(155, 41, "enter_container", None, None),
    "setns": _Watched(308, 268, "enter_container", None, None),
    "ptrace": _Watched(101, 117, "debug", None, None),
}
_FLAGS_ARGUMENT = {"newfstatat": 3, "statx": 2}  # With _EMPTY_PATH among its flags, such a call names no file.
_EMPTY_PATH = 0x1000  # AT_EMPTY_PATH
_WORKING_FOLDER = -100  # AT_FDCWD
_LONGEST_PATH = 4096
_IO_URING_SETUP = 425  # the number of that system call, on both architectures
_LOCAL_SOCKET = 1  # AF_UNIX
_INTERNET_SOCKETS = (2, 10)  # AF_INET and AF_INET6
_SYSTEM_SOCKETS = ("/run/nscd/", "/var/run/nscd/", "/var/lib/sss/", "/run/systemd/", "/dev/log")  # users' names, logs

# Of ptrace.
_CONTINUE = 7  # PTRACE_CONT
_SEIZE = 0x4206  # PTRACE_SEIZE
_LISTEN = 0x4208  # PTRACE_LISTEN, which leaves a suspended thread suspended
_GET_SYSCALL_INFO = 0x420E  # PTRACE_GET_SYSCALL_INFO
_FOLLOW_CHILDREN = 0x2 | 0x4 | 0x8  # PTRACE_O_TRACEFORK, PTRACE_O_TRACEVFORK and PTRACE_O_TRACECLONE
_OBEY_FILTER = 0x80  # PTRACE_O_TRACESECCOMP
_KILL_ALL_AT_EXIT = 0x100000  # PTRACE_O_EXITKILL
_AT_A_CALL = 7  # PTRACE_EVENT_SECCOMP
_STOPPED = 128  # PTRACE_EVENT_STOP
_ALL_THREADS = 0x40000000  # __WALL, an option of waitpid
_SYSCALL_INFO = struct.Struct("4xI16xQ6Q")  # the architecture, the call's number and its arguments

# Of seccomp and its filters.
_SET_NO_NEW_PRIVILEGES = 38  # PR_SET_NO_NEW_PRIVS, without which only root may install a filter
_SET_FILTER = 1  # SECCOMP_SET_MODE_FILTER
_KEEP_SPECULATION = 4  # SECCOMP_FILTER_FLAG_SPEC_ALLOW
_LOAD = 0x20
_JUMP_IF_EQUAL = 0x15
_JUMP_IF_SET = 0x45
_RETURN = 0x06
_NUMBER_OFFSET = 0  # This and the next two are places in `struct seccomp_data`, which describes a call.
_ARCHITECTURE_OFFSET = 4
_ARGUMENTS_OFFSET = 16
_ALLOW = 0x7FFF0000  # SECCOMP_RET_ALLOW
_PAUSE = 0x7FF00000  # SECCOMP_RET_TRACE
_FAIL = 0x00050000  # SECCOMP_RET_ERRNO


def is_supported() -> bool:
    """Say whether this system is of a kind that can be traced. It may still forbid it."""
    return sys.platform == "linux" and os.uname().machine in _ARCHITECTURES


def stamp_of(path: str) -> Stamp | None:
    """Return figures that change when the file is written or replaced, or None if there is no such file."""
    status = _status(path)
    return None if status is None else _stamp(status)


def read_report(path: str) -> Iterator[Event]:
    """Yield each event once, in the order in which they happened. A file that is read comes with its stamp."""
    with open(path, "rb") as report:
        while True:
            try:
                yield marshal.load(report)
            except EOFError:
                return


def _status(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except OSError:
        return None


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _call_libc(function: Callable[..., int], *arguments: int) -> None:
    """Call a function of the C library, and raise OSError if it fails."""
    if function(*map(ctypes.c_ulong, arguments)) < 0:
        number = ctypes.get_errno()
        raise OSError(number, os.strerror(number))


class _Tracer:
    """Starts the program, and notes each call that it is paused at."""

    def __init__(self, report: str) -> None:
        self._report = os.open(report, os.O_WRONLY | os.O_APPEND)
        self._reported: set[tuple[str, str]] = set()
        self._own_addresses: set[bytes] = set()  # of the program's own sockets, through which it talks to itself
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._info = ctypes.create_string_buffer(_SYSCALL_INFO.size)

        self._machine = os.uname().machine
        numbers = {name: getattr(watched, self._machine) for name, watched in _CALLS.items()}
        self._names = {number: name for name, number in numbers.items() if number is not None}

    def start(self, command: list[str], greeting: str) -> int:
        """Start the program, traced if the system allows it, and return its process id."""
        # The child waits at this pipe to hear whether it is traced. Untraced, each call that the filter pauses fails.
        from_tracer, to_program = os.pipe()
        program = os.fork()
        if program == 0:
            os.close(to_program)
            is_traced = os.read(from_tracer, 1) == b"1"
            self._become(command, greeting, is_traced)

        # A signal to the process group is meant for the program.
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            _call_libc(self._libc.ptrace, _SEIZE, program, 0, _FOLLOW_CHILDREN | _OBEY_FILTER | _KILL_ALL_AT_EXIT)
            os.write(to_program, b"1")
        except OSError as error:
            self._note(UNSEEN, f"the system did not let udbench watch it (ptrace: {error.strerror})")
        os.close(to_program)
        return program

    def follow(self, program: int) -> int:
        """Note each pause of the program or a descendant, and let it go on, until the program ends.

        Return its exit code, or minus the signal that killed it.
        """
        while True:
            thread, status = os.waitpid(-1, _ALL_THREADS)
            if not os.WIFSTOPPED(status):
                if thread == program:
                    return os.waitstatus_to_exitcode(status)
                continue

            event = status >> 16  # It is 0 for a signal on its way to the thread.
            signal_number = os.WSTOPSIG(status)
            if event == _AT_A_CALL:
                self._examine(thread)

            # A thread that SIGSTOP has suspended must stay so, and a signal must reach it, as without a tracer.
            is_suspended = event == _STOPPED and signal_number != signal.SIGTRAP
            request = _LISTEN if is_suspended else _CONTINUE
            passed_on = 0 if event else signal_number
            self._libc.ptrace(request, thread, None, ctypes.c_ulong(passed_on))  # It fails if the thread was killed.

    def _become(self, command: list[str], greeting: str, is_traced: bool) -> None:
        """Replace this process, which is the tracer's child, by the program."""
        for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and the program would inherit that.
            signal.signal(number, signal.SIG_DFL)
        os.get_exec_path()  # It imports a module for `execvp`, which must not pass for the program's doing.

        try:
            if is_traced:
                self._install_filter()
        except OSError as error:
            self._note(UNSEEN, f"the system did not let udbench watch it (seccomp: {error.strerror})")

        if greeting:
            os.write(1, f"{greeting}\n".encode())
        try:
            os.execvp(command[0], command)
        except OSError as error:
            self._note(NOT_STARTED, str(error.strerror))
        os._exit(127)

    def _install_filter(self) -> None:
        """Make the kernel pause this process and its descendants at watched calls, and at those of other architectures.

        The filter is a program in classic BPF. Each step is an instruction, the numbers of steps to skip if its test
        holds and if it does not, and a value.
        """
        steps = [
            (_LOAD, 0, 0, _ARCHITECTURE_OFFSET),
            (_JUMP_IF_EQUAL, 1, 0, _ARCHITECTURES[self._machine]),
            (_RETURN, 0, 0, _PAUSE),
            (_LOAD, 0, 0, _NUMBER_OFFSET),
            # io_uring opens files without a call of their own. Libraries do without it where it is missing.
            (_JUMP_IF_EQUAL, 0, 1, _IO_URING_SETUP),
            (_RETURN, 0, 0, _FAIL | errno.ENOSYS),
        ]
        for number, name in self._names.items():
            answer = [(_RETURN, 0, 0, _PAUSE)]
            if name in _FLAGS_ARGUMENT:
                answer = [
                    (_LOAD, 0, 0, _ARGUMENTS_OFFSET + 8 * _FLAGS_ARGUMENT[name]),
                    (_JUMP_IF_SET, 0, 1, _EMPTY_PATH),
                    (_RETURN, 0, 0, _ALLOW),
                    *answer,
                ]
            steps += [(_JUMP_IF_EQUAL, 0, len(answer), number), *answer]
        steps.append((_RETURN, 0, 0, _ALLOW))

        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
        header = ctypes.create_string_buffer(struct.pack("HP", len(steps), ctypes.addressof(code)))
        _call_libc(self._libc.prctl, _SET_NO_NEW_PRIVILEGES, 1, 0, 0, 0)
        # Without the flag, some kernels turn off a feature of the processor, which would slow the program down.
        seccomp = _SECCOMP_CALL[self._machine]
        _call_libc(self._libc.syscall, seccomp, _SET_FILTER, _KEEP_SPECULATION, ctypes.addressof(header))

    def _examine(self, thread: int) -> None:
        """Note the system call that a thread is paused at."""
        try:
            _call_libc(self._libc.ptrace, _GET_SYSCALL_INFO, thread, _SYSCALL_INFO.size, ctypes.addressof(self._info))
            architecture, number, *arguments = _SYSCALL_INFO.unpack(self._info)
            if architecture != _ARCHITECTURES[self._machine] or number not in self._names:
                self._note(UNSEEN, "it ran a program whose system calls udbench does not know")
                return

            watched = _CALLS[self._names[number]]
            call = _Call(thread, arguments, watched.folder_argument, watched.path_argument)
            getattr(self, f"_on_{watched.action}")(call)
        except (ProcessLookupError, FileNotFoundError, _BadArgument):
            pass  # The thread was killed, or the call is about to fail. Either way it opens nothing.
        except OSError as error:
            self._note(UNSEEN, f"the system did not let udbench watch it ({error.strerror})")

    def _on_open(self, call: "_Call") -> None:
        self._note_opening(call.path(), flags=call.after_path())

    def _on_open_by_struct(self, call: "_Call") -> None:
        # The argument after the path points to a struct, which begins with the flags.
        flags = int.from_bytes(call.memory(call.after_path(), 8), sys.byteorder)
        self._note_opening(call.path(), flags)

    def _on_execute(self, call: "_Call") -> None:
        path = call.path()
        self._note_opening(path, os.O_RDONLY)
        status = _status(path)
        if status and status.st_mode & stat.S_ISUID and status.st_uid != os.geteuid():
            self._note(HINDERED, f"{os.path.basename(path)} cannot gain privileges")

    def _on_look_up(self, call: "_Call") -> None:
        path = call.path()
        # A mere look counts in two cases. Python looks only at the date of a module's source, and then reads the
        # compiled copy. And a file that is missing today may be read tomorrow.
        if path.endswith(".py") or _status(path) is None:
            self._note_opening(path, os.O_RDONLY)

    def _on_write(self, call: "_Call") -> None:
        self._note_opening(call.path(), os.O_WRONLY)

    def _on_bind(self, call: "_Call") -> None:
        self._own_addresses.add(call.address())

    def _on_connect(self, call: "_Call") -> None:
        address = call.address()
        if address in self._own_addresses:
            return

        # An address begins with its family in two bytes. For a local socket, its path follows.
        family = int.from_bytes(address[:2], sys.byteorder)
        if family == _LOCAL_SOCKET:
            name = os.fsdecode(address[2:].partition(b"\0")[0])
            if not name.startswith(_SYSTEM_SOCKETS):
                self._note(UNSEEN, "it talked to another program, which may have read files for it")
        elif family in _INTERNET_SOCKETS:
            self._note(UNSEEN, "it talked to another program over the network, which may have read files for it")

    def _on_enter_container(self, call: "_Call") -> None:
        self._note(UNSEEN, "it ran in a container, which has files of its own")

    def _on_debug(self, call: "_Call") -> None:
        self._note(HINDERED, "a debugger or a leak checker cannot attach to it")

    def _note_opening(self, path: str, flags: int) -> None:
        """Note what opening a path with these flags is about to do."""
        status = _status(path)
        only_writes = flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND)
        if status is None:
            self._note(WRITE if only_writes or flags & os.O_CREAT else MISSING, path)
        elif stat.S_ISDIR(status.st_mode):
            if not flags & (os.O_WRONLY | os.O_RDWR):
                self._note(LIST, path)
        elif stat.S_ISREG(status.st_mode):
            if only_writes:
                self._note(WRITE, path)
            else:
                self._note(READ_AND_WRITE if flags & os.O_RDWR else READ, path, _stamp(status))

    def _note(self, kind: str, subject: str, stamp: Stamp | None = None) -> None:
        """Add an event to the report, unless it is there already."""
        if (kind, subject) not in self._reported:
            self._reported.add((kind, subject))
            os.write(self._report, marshal.dumps((kind, subject, stamp)))


class _BadArgument(Exception):
    """A call points at memory that its program does not have."""


class _Call:
    """A system call that a thread is paused at."""

    def __init__(self, thread: int, arguments: list[int], folder_argument: int | None, path_argument: int | None):
        self._thread = thread
        self._arguments = arguments
        self._folder_argument = folder_argument
        self._path_argument = path_argument or 0

    def path(self) -> str:
        """Return the absolute path that the call names. Links in it are not followed."""
        text = self.memory(self._arguments[self._path_argument], _LONGEST_PATH)
        path = os.fsdecode(text.partition(b"\0")[0])
        if os.path.isabs(path):
            return path

        folder = _WORKING_FOLDER
        if self._folder_argument is not None:
            folder = ctypes.c_int(self._arguments[self._folder_argument]).value
        link = "cwd" if folder == _WORKING_FOLDER else f"fd/{folder}"
        start = os.readlink(f"/proc/{self._thread}/{link}")
        return os.path.join(start, path) if path else start

    def after_path(self) -> int:
        """Return the argument that follows the path."""
        return self._arguments[self._path_argument + 1]

    def address(self) -> bytes:
        """Return the socket's address that the call names."""
        _, pointer, size = self._arguments[:3]
        return self.memory(pointer, min(size, _LONGEST_PATH))

    def memory(self, pointer: int, size: int) -> bytes:
        """Return so many bytes of the thread's memory, or fewer where it ends."""
        memory = os.open(f"/proc/{self._thread}/mem", os.O_RDONLY)
        try:
            return os.pread(memory, size, pointer)
        except (OSError, OverflowError):
            raise _BadArgument from None
        finally:
            os.close(memory)


def _end_like(exit_code: int) -> None:
    """End this process as the program ended, also if that was by a signal."""
    if exit_code < 0:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if -exit_code != signal.SIGKILL:
            signal.signal(-exit_code, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-exit_code])
        os.kill(os.getpid(), -exit_code)
    os._exit(exit_code)


def main(report: str, greeting: str, *command: str) -> None:
    tracer = _Tracer(report)
    program = tracer.start(list(command), greeting)
    _end_like(tracer.follow(program))


if __name__ == "__main__":
    main(*sys.argv[1:])
