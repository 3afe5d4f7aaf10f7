import os
import time
import zlib

import pytest

from lmtools.io import verified


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.setattr(verified, "LARGE_BYTES", 4)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "cells").write_bytes(b"12345")
    return tmp_path / "cells"


def test_a_file_that_passed_is_not_read_again(large, monkeypatch):
    assert verified.has_checksum(large, zlib.crc32(b"12345"))
    monkeypatch.setattr(verified, "file_checksum", lambda path: 0)
    assert verified.has_checksum(large, zlib.crc32(b"12345"))
    assert not verified.has_checksum(large, 1)


def test_a_change_is_seen_although_size_and_date_are_as_before(large):
    before = large.stat()
    assert verified.has_checksum(large, zlib.crc32(b"12345"))
    time.sleep(0.02)
    large.write_bytes(b"12346")
    os.utime(large, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not verified.has_checksum(large, zlib.crc32(b"12345"))


def test_a_cache_that_cannot_be_written_costs_only_time(large, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert verified.has_checksum(large, zlib.crc32(b"12345"))
