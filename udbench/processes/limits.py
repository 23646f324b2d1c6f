"""What a program in the sandbox may use up. docs/keeping.md states the figures, under "The sandbox"."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

MIB = 1 << 20
GIB = 1 << 30
_BLOCK_BYTES = 512  # the unit of `st_blocks`


@dataclass(frozen=True)
class Limits:
    """The limits of one program with all that it starts. Sizes are in bytes.

    The kernel enforces those of a single process or file. It has no limits for a group of processes that every
    user may set, and it exempts root from the limit on processes. So `exceeded` measures the totals.
    """

    memory: int = 8 * GIB
    processes: int = 1024  # a thread counts as one
    file_size: int = GIB
    temporary_size: int = GIB  # of /tmp, and again of /dev/shm
    folder_size: int = 2 * GIB
    folder_files: int = 20_000

    def command(self) -> list[str]:
        """Return the words to put before a command, so that the kernel holds each of its processes to the limits."""
        import resource

        wanted = {
            # Runtimes reserve more than they touch. Java and Go also map far more than that, so RLIMIT_AS is no use.
            "data": (resource.RLIMIT_DATA, 2 * self.memory),
            "nproc": (resource.RLIMIT_NPROC, self.processes),
            "fsize": (resource.RLIMIT_FSIZE, self.file_size),
            "core": (resource.RLIMIT_CORE, 0),
        }
        words = ["prlimit"]
        for option, (kind, limit) in wanted.items():
            _, present_limit = resource.getrlimit(kind)
            if present_limit != resource.RLIM_INFINITY:  # A process may lower its limit, but not raise it.
                limit = min(limit, present_limit)
            words.append(f"--{option}={limit}")
        return [*words, "--"]

    def exceeded(self, processes: Sequence[psutil.Process], folder: str) -> str | None:
        """Return in words the limit that these processes or their folder are past, or None if they keep all."""
        if _threads(processes) > self.processes:
            return f"it had more than {self.processes:,} processes and threads"

        # Resident memory is quick to read, but it counts a shared page once for each process that has it.
        if _resident_memory(processes) > self.memory and _proportional_memory(processes) > self.memory:
            return f"it used more than {self.memory // MIB:,} MiB of memory"

        return self._exceeded_in(folder)

    def _exceeded_in(self, folder: str) -> str | None:
        """Return in words the limit that a folder is past, or None. The count stops there, so it cannot take long."""
        size = 0
        try:
            for files, entry in enumerate(_entries_below(folder), start=1):
                size += _size_on_disk(entry)
                if files > self.folder_files:
                    return f"its folder held more than {self.folder_files:,} files"
                if size > self.folder_size:
                    return f"its folder held more than {self.folder_size // MIB:,} MiB"
        except OSError as error:
            return f"the size of its folder could not be measured ({error.strerror})"
        return None


def _entries_below(folder: str) -> Iterator[os.DirEntry[str]]:
    """Yield every file and folder below this one, without following links."""
    unvisited = [folder]
    while unvisited:
        # The program may have removed a folder meanwhile.
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(unvisited.pop()) as entries:
            for entry in entries:
                yield entry
                if entry.is_dir(follow_symlinks=False):
                    unvisited.append(entry.path)


def _size_on_disk(entry: os.DirEntry[str]) -> int:
    try:
        return _BLOCK_BYTES * entry.stat(follow_symlinks=False).st_blocks
    except (FileNotFoundError, NotADirectoryError):
        return 0


def _threads(processes: Sequence[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.num_threads()
    return total


def _resident_memory(processes: Sequence[psutil.Process]) -> int:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _proportional_memory(processes: Sequence[psutil.Process]) -> int:
    """Return the bytes in use, where the processes that share a page each count a part of it."""
    total = 0
    for process in processes:
        try:
            total += process.memory_full_info().pss
        except psutil.Error:
            total += _resident_memory([process])
    return total
