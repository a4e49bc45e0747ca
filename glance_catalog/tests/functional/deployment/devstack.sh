# Stands in for DevStack: runs one phase of the plugin in a scratch folder.
set -e

enable_service() { ENABLED_SERVICES+=,$1; }
is_service_enabled() { [[ ,$ENABLED_SERVICES, == *,$1,* ]]; }
setup_develop() { echo "$1" >>installed; }
pip_install() { echo "$1" >>installed; }
test_with_retry() { timeout "$3" sh -c "until $1; do sleep 0.5; done"; }
stop_process() { kill "$(cat "$1.pid")"; }

run_process() {
    $2 >"$1.log" 2>&1 &
    echo $! >"$1.pid"
}

# FILE SECTION OPTION
iniget_multiline() {
    awk -v section="[$2]" -v option="$3" \
        '/^\[/ { inside = $0 == section } inside && $1 == option { print $3 }' "$1" | xargs
}

# FILE SECTION OPTION VALUE...
iniset_multiline() {
    local file=$1 section=$2 option=$3 lines
    shift 3
    lines=$(printf "$option = %s\\\\n" "$@")
    grep -qxF "[$section]" "$file" || echo "[$section]" >>"$file"
    awk -v section="[$section]" -v option="$option" -v lines="$lines" '
        /^\[/ { inside = $0 == section }
        !(inside && $1 == option)
        $0 == section { printf "%s", lines }' "$file" >"$file.new"
    mv "$file.new" "$file"
}

iniset() { iniset_multiline "$@"; }

source "$GLANCE_CATALOG_DIR/devstack/settings"
source "$GLANCE_CATALOG_DIR/devstack/plugin.sh" "$@"
