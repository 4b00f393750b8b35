"""Load an unpacked FMU through FMPy, collect what it logs, and free it safely."""

import contextlib
import ctypes
import itertools
import os
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3

from dutypoint.errors import DutypointError
from dutypoint.exporting.python.slave import LOG_READER

OK, WARNING, DISCARD, ERROR, FATAL = range(5)
_CLASSES = {
    (2, False): fmi2.FMU2Slave,
    (2, True): fmi2.FMU2Model,
    (3, False): fmi3.FMU3Slave,
    (3, True): fmi3.FMU3Model,
}
_loading = threading.Lock()
_numbers = itertools.count(1)
_logs: dict[bytes, deque[tuple[int, str]]] = {}  # by instance name


def _text(message: bytes | None) -> str:
    return (message or b"").decode(errors="replace").strip()


@fmi2.fmi2CallbackLoggerTYPE  # type: ignore[untyped-decorator]
def _fmi2_logger(environment: Any, name: bytes, status: int, category: bytes, message: bytes) -> None:
    """FMPy formats messages for one logger in a process, so this one lives on and serves all instances."""
    if name in _logs:
        _logs[name].append((status, _text(message)))
    else:
        fmi1.printLogMessage(environment, name, status, category, _text(message).encode())


class RunEnded(DutypointError):
    """An FMU has ended its run of its own accord, at `time`. That is no failure: its outputs can be read."""

    def __init__(self, name: str, time: float) -> None:
        super().__init__(name, time)
        self.name, self.time = name, time

    def __str__(self) -> str:
        return f"{self.name} asked to end the simulation at time {self.time:g}."


def major_version(description: Any) -> int:
    """The FMI version of a model description: 1, 2 or 3."""
    return int(description.fmiVersion[0])


class Instance:
    """One instance of an FMU. `handle` is FMPy's object."""

    def __init__(self, folder: Path, description: Any, model_exchange: bool) -> None:
        self.name: str = description.modelName
        self.version = major_version(description)
        self.log: deque[tuple[int, str]] = deque(maxlen=20)
        self.worst_status = OK
        self.wants_to_stop = False  # the FMU has ended the simulation of its own accord
        self._label = f"{LOG_READER}{next(_numbers)}"
        self._is_pythonfmu = (folder / "resources" / "slavemodule.txt").is_file()
        self.is_ours = (description.generationTool or "").startswith("dutypoint ")
        interface = description.modelExchange if model_exchange else description.coSimulation
        platform = fmpy.platform if self.version == 2 else fmpy.platform_tuple
        binary = f"binaries/{platform}/{interface.modelIdentifier}{fmpy.sharedLibraryExtension}"
        if not (folder / binary).is_file() or folder not in (folder / binary).resolve().parents:
            raise DutypointError(f"{self.name} has no binary for this platform: {binary} is missing.")
        with _loading:  # FMPy changes the working folder while it loads
            working_folder = Path.cwd()
            try:
                self.handle: Any = _CLASSES[self.version, model_exchange](
                    guid=description.guid,
                    modelIdentifier=interface.modelIdentifier,
                    unzipDirectory=str(folder),
                    instanceName=self._label,
                )
            except Exception as error:  # FMPy raises nothing narrower
                reason = str(error).replace(f"{folder}{os.sep}", "")
                raise DutypointError(f"{self.name} cannot be loaded: {reason}") from error
            finally:
                os.chdir(working_folder)  # FMPy stays in the binary's folder if it fails
        try:
            self._instantiate()
        except Exception as error:
            self.close()
            raise DutypointError(f"{self.name} cannot be instantiated: {self._reason() or error}") from error

    def _instantiate(self) -> None:
        log = self.log
        if self.version == 3:
            self.handle.instantiate(
                loggingOn=self.is_ours,  # others would log each call
                logMessage=lambda _, status, __, text: log.append((status, _text(text))),
            )
            return
        _logs[self._label.encode()] = log
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = _fmi2_logger
        callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
        callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
        with contextlib.suppress(OSError):  # on a platform without the proxy, messages stay unformatted
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(ctypes.byref(callbacks))
        self.handle.instantiate(callbacks=callbacks, loggingOn=self._is_pythonfmu)  # else it logs no errors

    def function(self, name: str) -> Any:
        """An FMI function by its name without the prefix, to call without FMPy's checks."""
        return getattr(self.handle.dll, f"fmi{self.version}{name}")

    def error(self, doing: str, status: int) -> DutypointError:
        """The error for a call that returned `status`, in the FMU's own words if it logged any."""
        self.worst_status = max(self.worst_status, status)
        word = {DISCARD: "discard", ERROR: "error", FATAL: "fatal"}.get(status, str(status))
        return DutypointError(f"{self.name}: {doing}: {self._reason() or f'the status was {word}'}")

    @contextlib.contextmanager
    def checked(self, doing: str) -> Iterator[None]:
        """Turn a failed call through FMPy into `error`."""
        try:
            yield
        except fmi1.FMICallException as error:
            raise self.error(doing, error.status) from None

    def has_ended_run(self) -> bool:
        """Whether a discarded step means that the FMU is finished. PythonFMU says so of every failed step."""
        if self.version != 2 or self._is_pythonfmu or any(status >= ERROR for status, _ in self.log):
            return False
        try:
            return bool(self.handle.getBooleanStatus(fmi2.fmi2Terminated))
        except fmi1.FMICallException:
            return False

    def ended(self, time: float) -> RunEnded:
        """The exception for a run that the FMU has ended."""
        self.wants_to_stop = True
        return RunEnded(self.name, time)

    def _reason(self) -> str:
        errors = [text for status, text in self.log if status > WARNING]
        reason = (errors or [text for _, text in self.log] or [""])[-1]
        # PythonFMU puts a line of its own before a slave's exception.
        return reason.split("\n", 1)[-1] if reason.startswith("Fatal py exception") else reason

    def close(self) -> None:
        """Free the instance, unless a fatal error has left it unsafe to touch, and unload the library."""
        # FMI forbids any call after a fatal error, but our slave has no other status to refuse a call with.
        is_safe = self.worst_status < FATAL or self.is_ours
        if is_safe and self.handle.component:
            self.function("FreeInstance")(self.handle.component)
        self.handle.component = None
        _logs.pop(self._label.encode(), None)
        if self._is_pythonfmu and hasattr(self.handle.dll, "finalizePythonInterpreter"):
            self.handle.dll.finalizePythonInterpreter()  # left to the exit, it runs twice and can abort
        if is_safe:
            self.handle.freeLibrary()
