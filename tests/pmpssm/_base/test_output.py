import os

import pytest

from pmpssm._base.output import whole_file


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_replaced_under_any_name(link, tmp_path):
    source = target = tmp_path / "in.cf32"
    source.write_text("samples")
    if link:
        link(source, target := tmp_path / "other.cf32")
    with pytest.raises(ValueError, match="is an input"), whole_file(target, [source]):
        pass
    assert source.read_text() == "samples"


def test_only_regular_files_are_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for target, message in [("pipe", "device or pipe"), (".", "folder"), ("a/b", "not exist")]:
        with pytest.raises(ValueError, match=message), whole_file(tmp_path / target):
            pass


def test_the_file_appears_at_the_end_with_the_usual_permissions(tmp_path):
    (tmp_path / "plain").touch()
    with whole_file(tmp_path / "out") as temporary:
        temporary.write_text("whole")
        assert not (tmp_path / "out").exists()
    assert (tmp_path / "out").read_text() == "whole"
    assert (tmp_path / "out").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(("umask", "mode"), [(0o022, 0o644), (0o077, 0o600), (0o002, 0o664)])
def test_a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_own(umask, mode, tmp_path):
    path, before = tmp_path / "out", os.umask(umask)
    try:
        with whole_file(path):
            pass
        assert path.stat().st_mode & 0o777 == mode
        for own in (0o600, 0o666, 0o440):
            path.chmod(own)
            with whole_file(path) as temporary:
                assert temporary.stat().st_mode & 0o077 & ~own == 0  # not even meanwhile
                temporary.write_text("new")
            assert path.stat().st_mode & 0o777 == own and path.read_text() == "new"
    finally:
        os.umask(before)
