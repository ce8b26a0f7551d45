"""Makes the connection to a Dask scheduler that someone else has started."""

import functools
import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import TYPE_CHECKING, Any

from .._errors import InputError, require

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5.0
_PURPOSE = "Running on a cluster"


@contextmanager
def connect(address: str, timeout: float | None = None) -> Iterator["Client"]:
    """Connect to the scheduler at `address`, such as "tcp://host:8786". Leaving the block leaves the cluster up."""
    distributed = require("distributed", "cluster", _PURPOSE)
    _check_address(address)
    seconds = CONNECT_SECONDS if timeout is None else timeout
    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
        cause = f"no answer in {seconds:g} s" if "Timed out" in str(error) else str(error)
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({cause}): give the address that `dask scheduler` printed"
        ) from error

    def while_connected(record: logging.LogRecord) -> bool:
        """Drop the long traceback that Dask logs on losing its scheduler: the caller's error says so in a line."""
        return client.status == "running"

    log = logging.getLogger("distributed.client")
    log.addFilter(while_connected)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(while_connected)


def checked_client(client: Any) -> "Client":
    """Return `client`, if it is a Dask client that can take work now."""
    distributed = require("distributed", "cluster", _PURPOSE)
    if not isinstance(client, distributed.Client):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    if client.asynchronous:
        raise InputError("client must be a blocking Dask client, not one made with asynchronous=True")
    if client.status != "running":
        raise InputError(f"the Dask client is {client.status}: connect a new one")
    return client


@functools.cache
def source_digest() -> str:
    """Digest the source, by which two machines learn if they have the same beamcast: releases may share a version.

    The guard in `remote` imports it by name on each worker. It is cached, so a worker that has served a task and is
    then upgraded without a restart still gives the digest of the code that it has loaded.
    """
    return hashlib.sha256(b"\0".join(_sources(files("beamcast")))).hexdigest()


def _sources(folder: Traversable) -> Iterator[bytes]:
    """Yield the name and text of each module. Line endings do not count, nor do the files that editors leave behind."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.isidentifier() and entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier():
            yield entry.name.encode()
            yield entry.read_bytes().replace(b"\r\n", b"\n")


def _check_address(address: str) -> None:
    """Require a host and a port. Dask would start a cluster for no address, and take no host for this machine."""
    host, _, port = address.rpartition("://")[2].rstrip("/").rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(f"{address!r} is not a scheduler's address: it should look like tcp://HOST:8786")
