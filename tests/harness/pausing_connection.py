"""A connection of the system's SQLite whose checkpoint can be held up at its most awkward moment."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Self

FCNTL_FILE_POINTER = 7
# `sqlite3_io_methods` is a version and 18 functions, of which xUnfetch is the last.
Methods = ctypes.c_void_p * 19
Unfetch = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)


class PausingConnection:
    def __init__(self, path: Path) -> None:
        self._library, self._db = ctypes.CDLL("libsqlite3.so.0"), ctypes.c_void_p()
        assert self._library.sqlite3_open(bytes(path), ctypes.byref(self._db)) == 0
        assert self._library.sqlite3_exec(self._db, b"SELECT count(*) FROM sqlite_schema", None, None, None) == 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._library.sqlite3_close(self._db)

    def checkpoint(self, meanwhile: Callable[[], None]) -> None:
        """If another connection has written, SQLite calls xUnfetch just after it has read the log's header."""
        pauses = 0

        def pause(*_: object) -> int:
            nonlocal pauses
            meanwhile()
            pauses += 1
            return 0

        file = ctypes.POINTER(ctypes.c_void_p)()
        self._library.sqlite3_file_control(self._db, b"main", FCNTL_FILE_POINTER, ctypes.byref(file))
        usual, hook = file[0], Unfetch(pause)
        methods = Methods(*Methods.from_address(usual)[:-1], ctypes.cast(hook, ctypes.c_void_p))
        file[0] = ctypes.addressof(methods)
        status = self._library.sqlite3_wal_checkpoint(self._db, b"main")
        file[0] = usual
        assert (status, pauses) == (0, 1)
