"""What a folder of input holds, and what it is known by."""

import hashlib
import shutil

import pytest

from mec_gym.core.errors import InputError
from mec_gym.files import folders


@pytest.fixture
def folder(tmp_path):
    for name in ("b.txt", "a/z.txt", ".DS_Store", "__MACOSX/b.txt"):
        path = tmp_path / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(name)
    return tmp_path / "data"


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("This account cannot make links.")


def test_a_folder_holds_its_visible_files_in_order(folder):
    assert folders.files_in(folder) == [folder / "a/z.txt", folder / "b.txt"]
    assert folders.contents(folder) == {"data/a/z.txt": b"a/z.txt", "data/b.txt": b"b.txt"}
    assert folders.contents(folder / "b.txt") == {"b.txt": b"b.txt"}


def test_a_digest_follows_names_and_bytes_but_not_the_place(folder, tmp_path):
    assert folders.digest(folder / "b.txt") == hashlib.sha256(b"b.txt").hexdigest()
    copy = shutil.copytree(folder, tmp_path / "copy")
    assert folders.digest(copy) == folders.digest(folder)
    (copy / "b.txt").rename(copy / "c.txt")
    renamed = folders.digest(copy)
    (copy / "c.txt").write_text("other")
    assert len({folders.digest(folder), renamed, folders.digest(copy)}) == 3


@pytest.mark.parametrize("target", ["outside.txt", "."])
def test_a_link_out_of_the_folder_is_refused(folder, tmp_path, target):
    (tmp_path / "outside.txt").write_text("private")
    link(folder / "a" / "link", tmp_path / target)
    with pytest.raises(InputError, match="link that leads out of"):
        folders.contents(folder)


def test_a_link_within_the_folder_adds_nothing(folder):
    link(folder / "a" / "loop", folder)
    link(folder / "twin.txt", folder / "b.txt")
    assert len(folders.files_in(folder)) == 2


@pytest.mark.parametrize("limit", ["MAX_FILES", "MAX_BYTES"])
def test_the_limits_hold_for_the_whole_folder(folder, monkeypatch, limit):
    monkeypatch.setattr(folders, limit, 3)
    with pytest.raises(InputError, match="more than the limit"):
        folders.files_in(folder)
