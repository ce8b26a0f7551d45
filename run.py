"""`uv run` with nothing set up: python3 run.py beamcast solve --antennas 8 --users 16

Uses the uv on the PATH, or else installs one in .uv beside this file, so the system's Python is never changed. uv then
finds or fetches a Python that suits the locked packages, and installs them from wherever pip would.

This file keeps to syntax that every Python can parse, with its types in comments, so that an old one can give advice.
"""

import os
import platform
import re
import shutil
import signal
import subprocess
import sys

ROOT = os.path.dirname(os.path.realpath(__file__))
TOOLS = os.path.join(ROOT, ".uv")
GET_UV = "install uv itself: https://docs.astral.sh/uv/"
TOO_OLD = "error: Python %d.%d is too old to set up beamcast: run this file with 3.8 or later" % sys.version_info[:2]

# The options of `uv run` that choose the packages, that choose the environment, and that ask for no set-up.
CHOOSE_PACKAGES = r"--(no-|only-|all-|no-default-)?(extra|group|dev)s?"
CHOOSE_ENVIRONMENT = r"-p|--python|--(no-)?(active|managed-python)|--no-python-downloads|--offline"
SKIP_SET_UP = r"-[hs]|--(help|isolated|no-project|no-sync|script|gui-script)"

# pip's settings, with uv's variable for each and the separator of its values.
MAIN_SOURCE = {
    "index-url": ("UV_INDEX_URL", " "),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "cert": ("SSL_CERT_FILE", None),
    "client-cert": ("SSL_CLIENT_CERT", None),
    "proxy": ("ALL_PROXY", None),
}
FURTHER_SOURCES = {"extra-index-url": ("UV_EXTRA_INDEX_URL", " "), "find-links": ("UV_FIND_LINKS", ",")}


def pythons_with_wheels():  # type: () -> str
    """h5py has no wheels for 3.15. Numba's are for 3.13 at most on Intel Macs, and 3.12 at least on Windows on ARM."""
    limits = {("darwin", "x86_64"): ">=3.11,<3.14", ("win32", "ARM64"): ">=3.12,<3.15"}
    return limits.get((sys.platform, platform.machine()), ">=3.11,<3.15")


def find_uv():  # type: () -> str
    folders = [os.environ.get("PATH", ""), os.path.join(TOOLS, "bin"), os.path.join(TOOLS, "Scripts")]
    return shutil.which("uv", path=os.pathsep.join(folders)) or ""


def install_uv():  # type: () -> str
    """An externally managed Python allows both --target and a virtual environment, but may lack either tool."""
    from importlib.util import find_spec

    if sys.version_info < (3, 8):
        sys.exit(TOO_OLD + ", or " + GET_UV)
    install = ["-m", "pip", "install", "--quiet", "--upgrade", "uv"]
    if find_spec("pip"):
        subprocess.call([sys.executable] + install + ["--no-user", "--target", TOOLS])
    elif subprocess.call([sys.executable, "-m", "venv", TOOLS]) == 0:
        subprocess.call([os.path.join(TOOLS, "Scripts" if os.name == "nt" else "bin", "python")] + install)
    else:
        sys.exit("error: this Python has neither pip nor venv: install one of them, or " + GET_UV)
    return find_uv() or sys.exit("error: pip could not install uv, for the reason above: mend that, or " + GET_UV)


def pip_files():  # type: () -> list[str]
    """pip's configuration files, each of which overrides those before it."""
    setting, home = os.environ.get, os.path.expanduser("~")
    if sys.platform == "win32":
        name = "pip.ini"
        system = [setting("PROGRAMDATA", "C:\\ProgramData") + "/pip"]
        user = [home + "/pip", setting("APPDATA", home) + "/pip"]
    else:
        name = "pip.conf"
        system = [folder + "/pip" for folder in (setting("XDG_CONFIG_DIRS") or "/etc/xdg").split(":")] + ["/etc"]
        user = [home + "/.pip", (setting("XDG_CONFIG_HOME") or home + "/.config") + "/pip"]
    if sys.platform == "darwin":
        system.append("/Library/Application Support/pip")
        user.append(home + "/Library/Application Support/pip")
    named = setting("PIP_CONFIG_FILE", "")
    folders = system + ([] if os.path.exists(named) else user) + [sys.prefix]
    return [] if named == os.devnull else [os.path.join(folder, name) for folder in folders] + [named]


def pip_settings():  # type: () -> dict[str, str]
    """What `pip install` would go by. It is read here because this Python may have no pip to ask."""
    import configparser

    files = configparser.RawConfigParser()
    for path in pip_files():
        try:
            files.read(path)
        except (configparser.Error, UnicodeError):
            sys.stderr.write("warning: %s is not a valid configuration file for pip\n" % path)
    found = [pair for section in ("global", "install") if section in files for pair in files.items(section)]
    found += [(name[4:], value) for name, value in os.environ.items() if name.startswith("PIP_")]
    return {name.lower().replace("_", "-").lstrip("-"): value for name, value in found if value}


def environment_with(settings, names):  # type: (dict[str, str], dict[str, tuple[str, str | None]]) -> dict[str, str]
    """This process's environment, with pip's settings in uv's variables. Those that are set already stay."""
    environment = dict(os.environ, UV_INDEX_STRATEGY=os.environ.get("UV_INDEX_STRATEGY", "unsafe-first-match"))
    for name, (variable, separator) in names.items():
        if name in settings and not (name == "index-url" and "UV_DEFAULT_INDEX" in environment):
            values = settings[name].split() if separator else [settings[name]]
            environment.setdefault(variable, (separator or "").join(map(os.path.expanduser, values)))
    return environment


def output_of(command):  # type: (list[str]) -> str
    """If the command fails, it has said why, and this program ends."""
    try:
        return subprocess.check_output(command).decode("utf-8")
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)


def options_of(command):  # type: (list[str]) -> dict[str, bool]
    """The options that one of uv's commands lists in its help, and whether each takes a value."""
    lines = re.findall(r"^ {2,6}(?:(-\w), )?(--[\w-]+)( <)?", output_of(command + ["--help"]), re.MULTILINE)
    return {name: bool(value) for short, long, value in lines for name in (short, long) if name}


def leading_options(uv, words):  # type: (str, list[str]) -> list[tuple[str, list[str]]]
    """The name and the words of each option that is for uv, and not for the command that it runs."""
    options, takes_value = [], options_of([uv, "run"]) if words and words[0].startswith("-") else {}
    while words and words[0].startswith("-") and words[0] != "--":
        count = 2 if takes_value.get(words[0]) else 1
        options.append((words[0].partition("=")[0] if words[0].startswith("--") else words[0][:2], words[:count]))
        words = words[count:]
    return options


def chosen(options, pattern):  # type: (list[tuple[str, list[str]]], str) -> list[str]
    return [word for name, words in options if re.fullmatch(pattern, name) for word in words]


def without_wheels(sync):  # type: (list[str]) -> list[str]
    """The locked packages that this machine would have to compile. A dry run names one at a time."""
    names = []  # type: list[str]
    while True:
        skipped = ["--no-install-package=" + name for name in names]
        command = sync + ["--dry-run", "--no-build", "--no-install-project"] + skipped
        report = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).communicate()[0]
        found = re.search(r"(?i)distribution\s+`([\w.-]+)==", report.decode("utf-8", "replace"))
        if not found or found.group(1) in names:
            return names
        names.append(found.group(1))


def requirements(uv, sync, packages):  # type: (str, list[str], list[str]) -> str
    """The lock's versions and hashes, without its addresses, and without the development tools that have no wheel."""
    from pathlib import Path

    export = [uv, "export", "--project", ROOT, "--frozen", "--quiet", "--no-emit-project"]
    lacking = without_wheels(sync + packages)
    needed = output_of(export + packages + ["--no-group", "dev"]) if lacking else ""
    for name in lacking:
        if "\n" + name + "==" in "\n" + needed:
            sys.stderr.write("%s has no wheel for this machine, and must be compiled: see docs/cli.md\n" % name)
        else:
            export.append("--no-emit-package=" + name)
    return output_of(export + packages) + "--editable " + Path(ROOT).as_uri() + "\n"


def set_up(uv, options):  # type: (str, list[tuple[str, list[str]]]) -> None
    """Install the locked packages. `uv run` itself would either pass over a mirror, or write it into uv.lock."""
    packages, place = chosen(options, CHOOSE_PACKAGES), ["--project", ROOT] + chosen(options, CHOOSE_ENVIRONMENT)
    sync = [uv, "sync", "--frozen", "--inexact"] + place
    check = sync + packages + ["--check", "--offline"] * ("--offline" not in place)
    is_forced = chosen(options, r"--exact|--reinstall.*|--no-editable")
    if not is_forced and subprocess.call(check, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) == 0:
        return
    output_of(sync + ["--quiet", "--only-group", "dev", "--no-group", "dev"])  # Makes the environment, and no more.
    show_python = ["python", "-I", "-X", "utf8", "-c", "import sys; print(sys.executable)"]
    python = output_of([uv, "run", "--no-sync"] + place + show_python).strip()
    install = [uv, "pip", "install", "--python", python, "--no-deps", "--requirement", "-"]
    known = options_of(install[:3]) if options else {}
    for name, words in options:
        if name in known and not re.fullmatch(CHOOSE_PACKAGES + "|-p|--python", name):
            install += words
    settings, listed = pip_settings(), requirements(uv, sync, packages).encode("utf-8")
    attempts = [dict(MAIN_SOURCE, **FURTHER_SOURCES)]
    if settings.get("no-index", "").lower() in ("1", "y", "yes", "t", "true", "on"):
        install += ["--no-index"] * ("--no-index" not in install)
    elif set(settings) & set(FURTHER_SOURCES):
        attempts.append(MAIN_SOURCE)  # pip passes over a further source that is out of reach, but uv stops there.
    for names in attempts:
        if names is MAIN_SOURCE:
            sys.stderr.write("Trying again, without pip's extra-index-url and find-links.\n")
        process = subprocess.Popen(install, stdin=subprocess.PIPE, env=environment_with(settings, names))
        process.communicate(listed)
        if process.returncode == 0:
            return
    mirror = " from pip's index-url; to use PyPI, set PIP_INDEX_URL to https://pypi.org/simple"
    sys.exit("error: cannot install the locked packages" + mirror * ("index-url" in settings))


def main():  # type: () -> int
    if sys.version_info < (3, 4):
        sys.exit(TOO_OLD + ", which may be called python3")
    uv = find_uv() or install_uv()
    os.environ.setdefault("UV_PYTHON", pythons_with_wheels())
    options, command = leading_options(uv, sys.argv[1:]), [uv, "run", "--project", ROOT]
    if not chosen(options, SKIP_SET_UP) and not os.environ.get("UV_NO_SYNC"):
        set_up(uv, options)
        command.append("--no-sync")
    elif not chosen(options, "--frozen|--locked"):
        command.append("--frozen")
    if chosen(options, "-w|--with.*"):
        os.environ.update(environment_with(pip_settings(), MAIN_SOURCE))
    if os.name == "posix":
        os.execv(uv, command + sys.argv[1:])
    signal.signal(signal.SIGINT, lambda number, frame: None)  # the command gets Ctrl-C too, and says what it does
    return subprocess.call(command + sys.argv[1:])


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
