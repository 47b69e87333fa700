"""Reading an archive as one state, and changing it wholly or not at all."""

import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import TypeVar

from vnacal._errors import ArchiveError, warn
from vnacal.archive.storage import _disk
from vnacal.archive.storage._damage import DamageError
from vnacal.archive.storage._format import session, stated_size
from vnacal.archive.storage._guards import BusyError, exclude_foreign_writers, locked
from vnacal.archive.storage._journal import (
    SUPERBLOCK_SIZE,
    Journal,
    journal_path,
    load_journal,
    recover,
    tail_checksum,
)
from vnacal.archive.storage._staged import Overtaken, StagedFile
from vnacal.archive.storage._store import Store

_Result = TypeVar("_Result")


class _Rehearsed(Exception):
    pass


@dataclass(frozen=True)
class ArchiveFile:
    """`name` is the path as the user gave it, `place` the absolute one; `timeout` is in seconds."""

    name: Path
    place: Path
    timeout: float

    def read(self, work: Callable[[Store], _Result]) -> _Result:
        """What `work` makes of one committed state. It may be called more than once.

        Old bytes change only at the end of a commit, so a reader first tries without the lock.
        """
        path, deadline = self._existing(), time.monotonic() + self.timeout
        if not os.path.lexists(journal_path(path)):
            # A network drive may show a commit in parts, so damage is believed only on a re-read.
            with suppress(Overtaken, DamageError):
                return self._read_once(path, work)
        with ExitStack() as stack:
            with suppress(OSError):  # without the right to write, read on without the lock
                if os.access(path, os.W_OK) and self._may_be_ours(path):
                    stack.enter_context(locked(path, self.timeout))
                    self._settle(path)
            while True:
                with suppress(Overtaken):
                    return self._read_once(path, work)
                if time.monotonic() > deadline:
                    raise BusyError(
                        f"{self.name} is busy: it changed during every attempt to read it for "
                        f"{self.timeout:g} s. Try again, or allow a longer timeout."
                    )

    @contextmanager
    def change(self, create: bool = False) -> Iterator[Store]:
        """One transaction. It is durable when the block ends, or leaves no trace if that raises."""
        path = self._creatable() if create else self._existing()
        if not self._may_be_ours(path):
            self._read_once(path, lambda store: None)
        with ExitStack() as stack:
            with self._explained("write"):
                stack.enter_context(locked(path, self.timeout))
                new = create and not (path.exists() and path.stat().st_size)
            try:
                with self._creation(path) if new else self._update(path) as store:
                    yield store
            except DamageError as error:
                raise DamageError(
                    f"{error} Nothing was changed. `vnacal export --out NEW.h5` copies chosen "
                    "sweeps to a sound archive."
                ) from None

    def rehearse(self) -> None:
        """Begin a transaction and give it up."""
        with suppress(_Rehearsed), self.change(create=True):
            with self._explained("write"), suppress(FileExistsError):
                _disk.create(journal_path(self._resolved())).close()
            raise _Rehearsed

    @contextmanager
    def _creation(self, path: Path) -> Iterator[Store]:
        """The file grows under the journal's name, where recovery would clear it away."""
        temporary = journal_path(path)
        try:
            with self._explained("write"):
                recover(path, None)
                file = _disk.create(temporary)
            with file:
                staged = StagedFile(file)
                with self._session(staged, write=True) as store:
                    yield store
                with self._explained("write"):
                    _disk.resize(file, staged.size)
                    _disk.sync(file)
            with self._explained("write"):
                _disk.rename(temporary, path)
        except BaseException:
            with suppress(OSError):
                if load_journal(temporary) is None:
                    _disk.remove(temporary)
            raise
        try:
            _disk.sync_folder(path.parent)
        except OSError as error:
            warn(f"{self.name} is written, but its folder could not be synced: {error}.")

    @contextmanager
    def _update(self, path: Path) -> Iterator[Store]:
        with ExitStack() as stack:
            with self._explained("write"):
                file = stack.enter_context(FileIO(path, "r+"))
                exclude_foreign_writers(file)
                recover(path, file)
                superblock = _disk.read_at(file, 0, SUPERBLOCK_SIZE)
                self._drop_unfinished(file, superblock)
                staged = StagedFile(file)
            try:
                with self._session(staged, write=True) as store:
                    yield store
                with self._explained("write"):
                    journal = self._commit(path, file, staged, superblock)
            except Overtaken:
                raise ArchiveError(
                    f"{self.name} was replaced, or changed by a writer that did not share its lock "
                    "file. This change was not made; try it again."
                ) from None
            except BaseException:
                with suppress(OSError):
                    _disk.remove(journal_path(path))
                    grown = _disk.size_of(file) > staged.old_size
                    if grown and _disk.read_at(file, 0, SUPERBLOCK_SIZE) == superblock:
                        _disk.resize(file, staged.old_size)
                raise
            if journal is not None:
                self._finish(path, file, journal)

    def _commit(
        self, path: Path, file: FileIO, staged: StagedFile, superblock: bytes
    ) -> Journal | None:
        if staged.size == staged.old_size:
            return None  # a change always adds something, or readers could not notice it
        staged.check_alone()
        status = os.fstat(file.fileno())
        if superblock != _disk.read_at(file, 0, SUPERBLOCK_SIZE) or not (
            os.path.samestat(status, path.stat())
        ):
            raise Overtaken
        if status.st_size != staged.size:
            _disk.resize(file, staged.size)
        _disk.sync(file)
        sizes = staged.old_size, staged.size
        journal = Journal(*sizes, tail_checksum(file, *sizes), superblock, staged.patches)
        journal.save(journal_path(path), stat.S_IMODE(status.st_mode))
        return journal

    def _finish(self, path: Path, file: FileIO, journal: Journal) -> None:
        try:
            journal.apply(file)
        except OSError as error:
            warn(
                f"The change to {self.name} is safe in {journal_path(path).name}, but could not be "
                f"moved into the archive yet: {error.strerror}. Keep the two files together."
            )
        else:
            with suppress(OSError):  # on Windows a reader may have it open; replaying is harmless
                _disk.remove(journal_path(path))

    def _drop_unfinished(self, file: FileIO, superblock: bytes) -> None:
        """Cut off what a writer appended before it died."""
        size = stated_size(superblock)
        if size is None or size < _disk.size_of(file):
            with self._session(StagedFile(file), write=False):
                pass  # it is an archive, and the size has passed its checksum
            if size is None:
                raise ArchiveError(
                    f"{self.name} was rewritten by another program, so it can be read but not "
                    "changed safely. `vnacal export --out NEW.h5` makes a copy that can."
                )
            _disk.resize(file, size)

    def _read_once(self, path: Path, work: Callable[[Store], _Result]) -> _Result:
        with ExitStack() as stack:
            with self._explained("read"):
                file = stack.enter_context(FileIO(path))
                # In this order: a commit that is seen begun, but has no journal, is finished.
                superblock = _disk.read_at(file, 0, SUPERBLOCK_SIZE)
                journal = load_journal(journal_path(path))
                patches = journal.patches if journal and journal.belongs_to(file) else None
                staged = StagedFile(file, patches, superblock)
            with self._session(staged, write=False) as store:
                result = work(store)
        if (stated_size(superblock) or staged.size) < staged.size and journal is None:
            with suppress(OSError, BusyError), ExitStack() as stack:
                if os.access(path, os.W_OK):
                    stack.enter_context(locked(path, 0))
                    self._settle(path)
        return result

    def _settle(self, path: Path) -> None:
        """Do for a dead writer what the next one would, as far as possible, under the lock."""
        with suppress(ArchiveError), FileIO(path, "r+") as file:
            exclude_foreign_writers(file)
            recover(path, file)
            self._drop_unfinished(file, _disk.read_at(file, 0, SUPERBLOCK_SIZE))

    @contextmanager
    def _session(self, staged: StagedFile, write: bool) -> Iterator[Store]:
        try:
            with session(staged, self.name, write) as store:
                yield store
        except OSError:
            with self._explained("write" if write else "read"):
                staged.check()
            raise  # it is the caller's own

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            outcome = " Nothing was changed." if verb == "write" else ""
            where = f" ({Path(error.filename).name})" if error.filename else ""
            cause = f"{error.strerror or error}{where}"
            raise ArchiveError(
                f"Cannot {verb} the archive {self.name}: {cause}.{outcome}"
            ) from None

    def _may_be_ours(self, path: Path) -> bool:
        """False for a file beside which not even a lock file should be left."""
        if os.path.lexists(f"{path}.lock") or os.path.lexists(journal_path(path)):
            return True
        try:
            if path.stat().st_size:
                with FileIO(path) as file:
                    superblock = _disk.read_at(file, 0, SUPERBLOCK_SIZE)
                    with session(StagedFile(file, None, superblock), self.name, write=False):
                        pass
        except (OSError, Overtaken):
            pass
        except ArchiveError:
            return os.path.lexists(f"{path}.lock")  # a writer came in between
        return True

    def _existing(self) -> Path:
        path = self._resolved()
        if not os.path.lexists(path):
            raise ArchiveError(f"There is no archive at {self.name}.")
        return path

    def _creatable(self) -> Path:
        path = self._resolved()
        with self._explained("write"):
            if not path.parent.is_dir():
                raise ArchiveError(f"Cannot create {self.name}: there is no folder {path.parent}.")
        return path

    def _resolved(self) -> Path:
        """The lock and the journal stand beside the file itself, however it is reached."""
        path = Path(os.path.realpath(self.place))
        with self._explained("use"), suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise ArchiveError(f"{self.name} is a folder or a device, not an archive.")
        return path
