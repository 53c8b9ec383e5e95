import errno
import os

import pytest

from symdisp._files import MARK, write_generated

OLD, NEW = (f"# {MARK}: {age}".encode() for age in ("old", "new"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_replaces_its_own_files_and_makes_folders(tmp_path):
    path = tmp_path / "deep" / "er" / "file"
    write_generated({path: OLD})
    write_generated({path: NEW})
    assert contents(path.parent) == {"file": NEW}


def test_one_foreign_file_stops_every_write(tmp_path):
    (tmp_path / "ours").write_bytes(OLD)
    (tmp_path / "theirs").write_bytes(b"thesis")
    with pytest.raises(ValueError, match="theirs exists and was not generated"):
        write_generated({tmp_path / "ours": NEW, tmp_path / "theirs": NEW})
    assert contents(tmp_path) == {"ours": OLD, "theirs": b"thesis"}


def test_a_link_is_not_replaced(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    with pytest.raises(ValueError, match="was not generated"):
        write_generated({tmp_path / "link": NEW})


def test_a_full_disk_leaves_the_old_files_whole(tmp_path, monkeypatch):
    write_generated({tmp_path / "a": OLD, tmp_path / "b": OLD})
    room = [None]

    def sync(_):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(ValueError, match=r"cannot write .*b: No space left"):
        write_generated({tmp_path / "a": NEW, tmp_path / "b": NEW})
    assert contents(tmp_path) == {"a": OLD, "b": OLD}
