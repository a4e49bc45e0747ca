# Makes and enters a virtual environment. tools/demo and tools/test source it.

die() {
    echo "$0: $*" >&2
    exit 1
}

# Prints the path of an interpreter if it is new enough.
try_python() {
    "$1" -c 'import sys; sys.exit(1) if sys.version_info < (3, 10) else print(sys.executable)' 2>/dev/null
}

# Looks for a name such as python3.10 among pyenv's versions, and then on conda-forge.
obtain_python() {
    local version=${1#python} candidate prefix
    [[ $1 =~ ^python3\.1[0-9]$ ]] || return 1
    for candidate in "$(pyenv root 2>/dev/null || echo ~/.pyenv)/versions/$version".*/bin/python; do
        try_python "$candidate" && return
    done
    prefix=${XDG_CACHE_HOME:-~/.cache}/glance-catalog/$1
    try_python "$prefix/bin/python" && return
    command -v micromamba >/dev/null &&
        micromamba create --quiet --yes --prefix "$prefix" --override-channels \
            --channel conda-forge "python=$version" >&2 &&
        try_python "$prefix/bin/python"
}

find_python() {
    local candidate
    if [ -n "${PYTHON:-}" ]; then
        try_python "$PYTHON" || obtain_python "$PYTHON" ||
            die "$PYTHON was not found, or is older than 3.10. Install it, pyenv or micromamba."
        return
    fi
    for candidate in python3 python3.13 python3.12 python3.11 python3.10 python3.14; do
        try_python "$candidate" && return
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

# make_environment FOLDER EXTRA [REQUIREMENT...], from the top of the source tree.
# If GLANCE names a release, the packages have that release's versions.
make_environment() {
    local folder=$1 package=.${2:+[$2]} pins=${GLANCE:+tools/pins/glance-$GLANCE.txt} python wanted
    shift 2
    [ -z "$pins" ] || [ -e "$pins" ] || die "GLANCE must name a release in tools/pins."
    wanted="$PWD $(cat setup.cfg setup.py pyproject.toml $pins | cksum)${*:+ $*}"
    [ "$(cat "$folder/made-from" 2>/dev/null)" != "$wanted" ] || return 0
    [ -w . ] || die "$PWD is not writable. Run this from a copy of your own."
    python=$(find_python) || exit 1
    echo "Installing glance-catalog${package#.} into $folder ..."
    "$folder/bin/python" -m pip --version >/dev/null 2>&1 ||
        "$python" -m venv --clear "$folder" ||
        die "$python cannot make a virtual environment (Debian: python3-venv)."
    install_packages "$folder" ${pins:+--constraint "$pins"} --editable "$package" "$@" ||
        die "The Python packages could not be installed; the cause is above."
    echo "$wanted" >"$folder/made-from"
}

# enter_environment NAME EXTRA. Each choice of GLANCE and PYTHON has its own.
enter_environment() {
    local folder=$PWD/$1${GLANCE:+-glance$GLANCE}${PYTHON:+-${PYTHON##*/}}
    # Without cached bytecode, each start of a service takes twice as long.
    unset PYTHONDONTWRITEBYTECODE
    make_environment "$folder" "$2"
    export PATH="$folder/bin:$PATH"
    # They are spent, and the tests that make environments choose their own.
    unset GLANCE PYTHON
}
