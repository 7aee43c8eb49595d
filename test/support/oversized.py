"""Inputs that are past a stated limit, and what `powerctl` says to them with 2 GB of memory."""

import resource
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
import scipy.io

from . import ROOT


class Oversized(NamedTuple):
    write: Callable
    words: str
    verb: tuple = ("analyze",)


def _npz(count):
    def write(path):
        with path.open("wb") as file:
            np.savez_compressed(file, x=np.zeros(count, np.int8), fs=100)

    return write


def _hdf5(count, kind):
    def write(path):
        with pytest.importorskip("h5py").File(path, "w") as file:
            file.create_dataset("x", (count,), kind, chunks=True)

    return write


def _mat(path):
    scipy.io.savemat(path, {"x": np.zeros(60_000_000, np.int8)}, False, do_compression=True)


def _sparse(head, size):
    def write(path):
        with path.open("wb") as file:
            file.write(head)
            file.truncate(size)

    return write


def _packed_bag(path):
    import zstandard

    # Only the frame's header is read, which states the size.
    packer = zstandard.ZstdCompressor().compressobj(size=5 * 10**9)
    path.write_bytes(
        packer.compress(bytes(10**6)) + packer.flush(zstandard.COMPRESSOBJ_FLUSH_BLOCK)
    )


def _indexed_mcap(path):
    from mcap.writer import Writer

    with path.open("wb") as file:
        writer = Writer(file)
        writer.start()
        schema = writer.register_schema("std_msgs/msg/Float64", "ros2msg", b"float64 data")
        channel = writer.register_channel("/x", "cdr", schema)
        writer.add_message(channel, 1, b"\0\1\0\0" + bytes(8), 1)
        # Only the index is read, so the messages that it counts need not be there.
        writer._Writer__statistics.channel_message_counts[channel] = 15_000_001
        writer.finish()


def _yaml(text):
    return lambda path: path.write_text(text)


def _slow_sensor(path):
    text = (ROOT / "test" / "data" / "model_format_2.yaml").read_text()
    path.write_text(text.replace("sample_rate: 100.0", "sample_rate: 0.01"))


_CONFIG, _BLOCK = ("simulate", "--config"), "estimator:\n  ros__parameters:\n"
OVERSIZED = {
    "int8 .npz of 399 MB": Oversized(_npz(399_000_000), "50,000,000 numbers"),
    "int8 .npz with one series of 49 million": Oversized(_npz(49_000_000), "15,000,000 samples"),
    "int16 HDF5 of 398 MB": Oversized(_hdf5(199_000_000, "i2"), "50,000,000 numbers"),
    "compound HDF5": Oversized(_hdf5(30_000_000, "i1,i1"), "50,000,000 numbers"),
    "int8 .mat": Oversized(_mat, "50,000,000 numbers"),
    "table of 101 MB": Oversized(_sparse(b"time,x\n", 101_000_000), "100 MB"),
    "900 kB of YAML, in a list": Oversized(
        _yaml(f"a: [{'1,' * 450_000}]"), "100,000 values", _CONFIG
    ),
    "900 kB of YAML, in keys": Oversized(
        _yaml(_BLOCK + "".join(f"    key_{n:08}: 1.0\n" for n in range(41_000))), "no such", _CONFIG
    ),
    "900 kB of YAML, in one number": Oversized(
        _yaml(f"{_BLOCK}    tau: {'1' * 900_000}x"), "must be a number", _CONFIG
    ),
    "900 kB of YAML, nested": Oversized(_yaml("- " * 450_000), "not readable", _CONFIG),
    "model with `sample_rate: 0.01`": Oversized(_slow_sensor, "above half that rate", ("tune",)),
    "bag of 4.1 GB": Oversized(_sparse(b"\x89MCAP0\r\n", 4_100_000_000), "4 GB"),
    "compressed bag of 5 GB": Oversized(_packed_bag, "4 GB"),
    "MCAP bag with too long a topic": Oversized(_indexed_mcap, "15,000,000 messages"),
}


def refusal(name, folder):
    """(status, standard error)."""
    OVERSIZED[name].write(path := folder / "input")
    command = [sys.executable, "-m", "powerctl_ros.cli", *OVERSIZED[name].verb, path, "--json"]
    done = subprocess.run(
        command,
        cwd=ROOT,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2),
    )
    path.unlink()
    return done.returncode, done.stderr
