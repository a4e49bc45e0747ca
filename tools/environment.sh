# Makes and enters a virtual environment. tools/demo and tools/test source it.

die() {
    echo "$0: $*" >&2
    exit 1
}

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.10 python3.14}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 10))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    die "Python 3.10 or later is needed. Install it, or name it in PYTHON."
}

# install_packages FOLDER ARGUMENTS...
install_packages() {
    local python=$1/bin/python
    shift
    # uv takes a fraction of pip's time, but does not know of pip's mirrors.
    if ! "$python" -m pip config list | grep -q -e index-url -e no-index &&
        "$python" -m pip install --quiet uv &&
        "$python" -m uv pip install --quiet --python "$python" "$@"; then
        return
    fi
    "$python" -m pip install --quiet "$@"
}

# enter_environment FOLDER EXTRA [REQUIREMENT...], from the top of the source tree
enter_environment() {
    local folder=$PWD/$1 extra=$2 python wanted
    shift 2
    # Without cached bytecode, each start of a service takes twice as long.
    unset PYTHONDONTWRITEBYTECODE
    wanted="$PWD $(cat setup.cfg setup.py pyproject.toml | cksum)"
    if [ "$(cat "$folder/made-from" 2>/dev/null)" != "$wanted" ]; then
        [ -w . ] || die "$PWD is not writable. Run this from a copy of your own."
        python=$(find_python) || exit 1
        echo "Installing glance-catalog[$extra] into $folder ..."
        "$folder/bin/python" -m pip --version >/dev/null 2>&1 ||
            "$python" -m venv --clear "$folder" ||
            die "$python cannot make a virtual environment (Debian: python3-venv)."
        install_packages "$folder" --editable ".[$extra]" "$@" ||
            die "The Python packages could not be installed; the cause is above."
        echo "$wanted" >"$folder/made-from"
    fi
    export PATH="$folder/bin:$PATH"
}
