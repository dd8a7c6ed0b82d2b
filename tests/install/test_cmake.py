"""The CMake install, used from outside the checkout by the system's Python and stock GRC."""

import pytest

import installs
from installs import SYSTEM_PYTHON
from pmpssm.cli.doctor import OPTIONAL_PACKAGES
from shell import ROOT, Shell


def configure(folder, *options, fetch="OFF", **variables):
    options = (*options, f"-DFETCH_SIGMF={fetch}")
    shell = Shell(folder, CC="/no/compiler", CXX="/no/compiler", PYTHONDONTWRITEBYTECODE="")
    return shell, shell("cmake", "-S", ROOT, "-B", "build", "-G", "Ninja", *options, **variables)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    shell, _ = configure(tmp_path_factory.mktemp("cmake"))
    prefix = shell.folder / "my prefix"
    shell("cmake", "--install", "build", "--prefix", prefix)
    return shell, prefix


def test_the_doctors_remedies_make_the_blocks_work_in_grc(installed):
    shell, prefix = installed
    installs.assert_all_files_installed(prefix)
    paths = installs.remedied_paths(shell, prefix)
    assert paths.keys() == {"PYTHONPATH", "GRC_BLOCKS_PATH"}
    installs.assert_example_works(shell, SYSTEM_PYTHON, prefix, **paths)


def test_the_command_needs_no_path_set(installed):
    installs.assert_command_works(*installed)


def test_only_numpy_and_scipy_are_needed_and_a_missing_package_is_named(installed):
    shell, prefix = installed
    absent = shell.folder / "absent"
    absent.mkdir()
    for name in (*OPTIONAL_PACKAGES, "PyQt5"):
        (absent / f"{name}.py").write_text("raise ModuleNotFoundError('not installed')")
    (packages,) = prefix.glob("lib/*/*-packages")
    bare = Shell(shell.folder, PYTHONPATH=f"{absent}:{packages}")
    installs.assert_blocks_work(bare, SYSTEM_PYTHON, prefix)
    installs.assert_command_works(bare, prefix)
    installs.write_sigmf_input(shell.folder)
    error = bare(prefix / "bin/pmpssm", "scan", "in.sigmf-meta", "--spacing", "0.5", status=1)
    assert "package sigmf" in error and "Traceback" not in error


@pytest.mark.network
def test_the_readmes_examples_run_with_the_fetched_sigmf_and_it_uninstalls(tmp_path):
    prefix = tmp_path / "home/.local"
    shell, _ = configure(tmp_path, f"-DCMAKE_INSTALL_PREFIX={prefix}", fetch="ON")
    shell("cmake", "--install", "build")
    installs.assert_readme_works(shell, SYSTEM_PYTHON, prefix)
    installs.assert_wav_and_hdf5_work(shell, prefix)
    elsewhere = Shell(tmp_path / "other")  # with another HOME, Python does not search the prefix
    assert "note  sigmf" not in elsewhere(prefix / "bin/pmpssm", "doctor", status=1)
    shell("cmake", "--build", "build", "--target", "uninstall")
    assert not list(prefix.glob("lib/*/*/*"))


def test_a_failed_download_is_a_warning_that_says_what_to_do(tmp_path):
    for name in ("sigmf", "pip"):
        (tmp_path / f"{name}.py").write_text(f"raise ImportError('no {name}')")
    _, printed = configure(tmp_path, fetch="ON", PYTHONPATH=tmp_path)
    assert "will not read or write SigMF: ImportError: no pip" in printed
    assert "python3-pip" in printed


def test_ctest_passes(installed):
    shell, _ = installed
    assert shell("ctest", "--test-dir", "build", "--output-on-failure").count(" Passed ") == 3


def test_the_default_prefix_gets_a_folder_that_python_searches(tmp_path):
    if not SYSTEM_PYTHON.startswith("/usr/bin/"):
        pytest.skip("only a system's Python searches /usr/local")
    shell, _ = configure(tmp_path)
    shell("cmake", "--install", "build", DESTDIR=tmp_path / "stage")
    (package,) = tmp_path.glob("stage/usr/local/lib*/*/*/pmpssm")
    searched = shell(SYSTEM_PYTHON, "-c", "import site; print(*site.getsitepackages())").split()
    assert f"/{package.parent.relative_to(tmp_path / 'stage')}" in searched


def test_uninstall_removes_what_was_installed_and_nothing_else(tmp_path):
    prefix = tmp_path / "home/.local"
    shell, _ = configure(tmp_path, f"-DCMAKE_INSTALL_PREFIX={prefix}")
    shell("cmake", "--install", "build")
    shell(SYSTEM_PYTHON, "-c", "from gnuradio import pmpssm")  # leaves compiled files
    own = prefix / "share/gnuradio/examples/pmpssm/mine.grc"
    own.write_text("the user's")
    shell("cmake", "--build", "build", "--target", "uninstall")
    assert [path for path in prefix.rglob("*") if path.is_file()] == [own]
    assert not list(prefix.glob("lib/*/*/*"))


def test_a_python_without_gnuradio_is_refused(tmp_path):
    _, error = configure(tmp_path, "-DPYTHON_EXECUTABLE=/bin/false", status=1)
    assert "No Python imports GNU Radio" in error
