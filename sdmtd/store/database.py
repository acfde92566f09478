"""One LMDB file of records (small msgpack values) and artifacts (named sets of flat arrays)."""

import fcntl
import os
import threading
import weakref
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import lmdb
import msgpack
import numpy as np

from sdmtd.arrays import Array, Arrays
from sdmtd.errors import ModelError, SdmtdError

FORMAT_VERSION = 1

_MAP_SIZE = 1 << 40  # sparse: the file grows only as it is written
_TRANSACTION_BYTES = 1 << 27
_Layout = tuple[str, tuple[int, ...], int]  # an array's type, shape and checksum
_DAMAGE = (
    lmdb.InvalidError,
    lmdb.CorruptedError,
    lmdb.PageNotFoundError,
    lmdb.VersionMismatchError,
)

# LMDB may be opened only once in a process. It is never closed by hand, because arrays point into
# its map; it closes when the last of them goes.
_environments: "weakref.WeakValueDictionary[tuple[int, int], lmdb.Environment]" = (
    weakref.WeakValueDictionary()
)


def damage_error(path: Path, cause: object) -> ModelError:
    return ModelError(f"{path} is damaged ({cause}); restore a backup, or train in a new directory")


class Reference(NamedTuple):
    """Names an artifact to another process."""

    path: str
    key: str

    def load(self) -> Arrays:
        return Database(Path(self.path)).read().artifact(self.key)


def _bytes_of(array: Array) -> memoryview:
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def load_all(references: Mapping[str, Reference]) -> dict[str, Arrays]:
    """With one of each file's readers' slots, however many artifacts there are."""
    paths = {reference.path for reference in references.values()}
    snapshots = {path: Database(Path(path)).read() for path in paths}
    return {name: snapshots[path].artifact(key) for name, (path, key) in references.items()}


class _Pinned:
    """The base of a mapped array. LMDB reuses a value's pages once its transaction ends."""

    def __init__(self, view: Array, transaction: lmdb.Transaction) -> None:
        self.__array_interface__ = view.__array_interface__
        self._keep = view, transaction


class Snapshot:
    """The database as it stood at one moment, for as long as this or any of its arrays lives."""

    def __init__(self, transaction: lmdb.Transaction, path: Path) -> None:
        self._transaction = transaction
        self._path = path

    def _unpack(self, key: str) -> Any:
        try:
            packed = self._transaction.get(key.encode())
            return None if packed is None else msgpack.unpackb(packed)
        except (*_DAMAGE, ValueError) as error:
            raise damage_error(self._path, f"{key} cannot be read") from error

    def _names(self, prefix: str) -> list[str]:
        cursor, names = self._transaction.cursor(), []
        found = cursor.set_range(prefix.encode())
        while found and (key := bytes(cursor.key()).decode()).startswith(prefix):
            names.append(key.removeprefix(prefix))
            found = cursor.next()
        return names

    def record(self, name: str) -> Any:
        """The record, or None."""
        return self._unpack(f"record/{name}")

    def record_names(self, prefix: str) -> list[str]:
        return [prefix + name for name in self._names(f"record/{prefix}")]

    def has(self, key: str) -> bool:
        return self._unpack(f"artifact/{key}") is not None

    def artifact_keys(self) -> list[str]:
        return self._names("artifact/")

    def artifact(self, key: str) -> Arrays:
        """Read-only arrays that lie in the map."""
        columns = self._unpack(f"artifact/{key}")
        if columns is None:
            raise SdmtdError(f"{self._path} changed while it was being read; run the command again")
        return {name: self._array(key, name, *layout[:2]) for name, layout in columns.items()}

    def verify(self) -> None:
        """Reads every record, and checks every array against its checksum."""
        try:
            for name in self.record_names(""):
                self.record(name)
            for key in self.artifact_keys():
                for name, (dtype, shape, checksum) in self._unpack(f"artifact/{key}").items():
                    if zlib.crc32(_bytes_of(self._array(key, name, dtype, shape))) != checksum:
                        raise ValueError(f"the array {name} of {key} fails its checksum")
        except (*_DAMAGE, ValueError, TypeError, AttributeError) as error:
            raise damage_error(self._path, error) from error

    def _array(self, key: str, name: str, dtype: str, shape: list[int]) -> Array:
        value = self._transaction.get(f"array/{key}/{name}".encode())
        view = np.frombuffer(value or b"", dtype).reshape(shape)
        if not view.flags.aligned or not view.size:  # only small values can be unaligned
            return view.copy()
        return np.asarray(_Pinned(view, self._transaction))


class Change(Snapshot):
    """A write transaction."""

    def put_record(self, name: str, value: object) -> None:
        self._transaction.put(f"record/{name}".encode(), msgpack.packb(value))

    def drop_record(self, name: str) -> None:
        self._transaction.delete(f"record/{name}".encode())

    def put_array(self, key: str, name: str, array: Array) -> _Layout:
        data = _bytes_of(array)
        self._transaction.put(f"array/{key}/{name}".encode(), data)
        return array.dtype.str, array.shape, zlib.crc32(data)

    def put_layouts(self, key: str, layouts: Mapping[str, _Layout]) -> None:
        """Makes an artifact of the arrays that have been put."""
        self._transaction.put(f"artifact/{key}".encode(), msgpack.packb(layouts))

    def put_artifact(self, key: str, arrays: Arrays) -> None:
        self.drop_artifact(key)
        self.put_layouts(key, {name: self.put_array(key, name, a) for name, a in arrays.items()})

    def drop_artifact(self, key: str) -> None:
        for name in self._names(f"array/{key}/"):
            self._transaction.delete(f"array/{key}/{name}".encode())
        self._transaction.delete(f"artifact/{key}".encode())

    def drop_artifacts_under(self, key: str) -> None:
        """Drops those whose keys are ``key:name``."""
        for name in self._names(f"artifact/{key}:"):
            self.drop_artifact(f"{key}:{name}")

    def keep_only(self, keys: Collection[str]) -> None:
        """Drops every artifact but these and those filed under them as ``key:name``."""
        begun = {name.partition("/")[0] for name in self._names("array/")}
        for key in begun.union(self.artifact_keys()):
            if key.partition(":")[0] not in keys:
                self.drop_artifact(key)


@contextmanager
def _folder_locked(path: Path, mode: int) -> Iterator[None]:
    """Keeps a file from being opened while it and its table of readers are replaced."""
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        fcntl.flock(folder, mode)
        yield
    finally:
        os.close(folder)


def sync(path: Path) -> None:
    """Makes a file's contents, or a folder's names, durable."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _open(path: Path, durable: bool) -> lmdb.Environment:
    status = path.stat()
    environment = _environments.get((status.st_dev, status.st_ino))
    if environment is None:
        writable = os.access(path, os.W_OK)
        environment = lmdb.open(
            str(path),
            subdir=False,
            map_size=_MAP_SIZE,
            readonly=not writable,
            lock=writable,
            sync=durable,
            mode=0o666,
            max_readers=1024,
            max_spare_txns=0,
            lib_version=0,
        )
        _environments[status.st_dev, status.st_ino] = environment
    pages = environment.info()["last_pgno"] + 1
    size = path.stat().st_size
    # Free pages at the end of a sound file may never have been written, but live ones have.
    if size < pages * environment.stat()["psize"] and size < _live_bytes(environment):
        raise lmdb.CorruptedError("the file is shorter than its contents")
    return environment


def _live_bytes(environment: lmdb.Environment) -> int:
    counts = environment.stat()
    live = counts["branch_pages"] + counts["leaf_pages"] + counts["overflow_pages"]
    return int((live + 2) * counts["psize"])


class Database:
    def __init__(self, path: Path, *, create: bool = False, durable: bool = True) -> None:
        self.path = path
        if create:
            path.touch()
        self._durable = durable
        self._writing = threading.Lock()
        with self._explained(), _folder_locked(path, fcntl.LOCK_SH):
            self._environment = _open(path, durable)
            version = self.read().record("format")
        if version is None and create:
            with self.write() as change:
                change.put_record("format", FORMAT_VERSION)
        elif version not in (None, FORMAT_VERSION):
            raise ModelError(
                f"{path} has format version {version} but this release reads "
                f"{FORMAT_VERSION}; upgrade sdmtd"
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise damage_error(self.path, error) from error
        except lmdb.Error as error:
            raise SdmtdError(
                f"cannot use {self.path} ({error}); check its permissions and the free disk "
                "space, then run the command again"
            ) from error

    def read(self) -> Snapshot:
        with self._explained():
            return Snapshot(self._environment.begin(buffers=True), self.path)

    @contextmanager
    def write(self) -> Iterator[Change]:
        """All of the changes become durable, or none."""
        with self._writing, self._explained():
            self._environment.reader_check()  # a killed reader would pin old pages for ever
            with self._environment.begin(write=True, buffers=True) as transaction:
                yield Change(transaction, self.path)

    @contextmanager
    def writing_artifact(self, key: str, arrays: Arrays) -> Iterator[Change]:
        """The change in which the artifact appears. LMDB keeps a copy of all that a change puts, so
        a large artifact's arrays go ahead in changes of their own."""
        groups, held = [list[str]()], 0
        for name, array in arrays.items():
            if (held := held + array.nbytes) > _TRANSACTION_BYTES and groups[-1]:
                groups, held = [*groups, []], array.nbytes
            groups[-1].append(name)
        layouts: dict[str, _Layout] = {}
        for group in groups:
            with self.write() as change:
                if group is groups[0]:
                    change.drop_artifact(key)
                layouts |= {name: change.put_array(key, name, arrays[name]) for name in group}
                if group is groups[-1]:
                    change.put_layouts(key, layouts)
                    yield change

    def put(self, key: str, arrays: Arrays) -> Reference:
        with self.writing_artifact(key, arrays):
            return self.reference(key)

    def reference(self, key: str) -> Reference:
        return Reference(str(self.path.absolute()), key)

    def live_bytes(self) -> int:
        return _live_bytes(self._environment)

    def copy(self, path: Path) -> None:
        """As it is now, without its free pages. The copy appears only when it is whole."""
        with self._drafted(path) as draft:
            draft.replace(path)

    @contextmanager
    def _drafted(self, path: Path) -> Iterator[Path]:
        draft = path.with_name(f"{path.name}.new")
        try:
            with self._explained(), draft.open("wb") as stream:
                self._environment.copyfd(stream.fileno(), compact=True)
            sync(draft)
            yield draft
            sync(path.parent)
        finally:
            draft.unlink(missing_ok=True)

    def shrink(self) -> None:
        """Replaces the file by a copy without free pages. Readers keep the old one, so they pin no
        more. The caller must be the file's only writer."""
        with self._writing, self._drafted(self.path) as draft:
            draft.chmod(self.path.stat().st_mode)
            with self._explained(), _folder_locked(self.path, fcntl.LOCK_EX):
                Path(f"{self.path}-lock").unlink(missing_ok=True)
                try:
                    draft.replace(self.path)
                finally:
                    self._environment = _open(self.path, self._durable)
