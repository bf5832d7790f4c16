# shellcheck shell=bash
# What the test scripts share.

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/..")
build=${SBSMGR_BUILD:-$root/build}
# shellcheck source=packaging/dependencies.sh
. "$root/packaging/dependencies.sh"

# With no path among its arguments, this runs all of tests/system.
# shellcheck disable=SC2034 # used by the scripts that source this
pytest=(/usr/bin/python3 -m pytest -p no:cacheprovider --rootdir=. -o testpaths=tests/system -q -ra --tb=short
    --timeout=900)
export PYTHONDONTWRITEBYTECODE=1

# build_in FOLDER [CMAKE OPTION...]: says nothing unless it fails.
build_in() {
    local folder=$1 output
    shift
    mkdir -p "$folder"
    output=$(exec 2>&1 9>"$folder/lock" && flock 9 &&
        cmake -S "$root" -B "$folder" -G Ninja -DSBSMGR_WERROR=ON -DSBSMGR_TESTS=ON "$@" &&
        ninja -C "$folder" -j "$(nproc)") || {
        echo "$output" >&2
        return 1
    }
}

build_sanitized() {
    build_in "$build/sanitized" -DSBSMGR_SANITIZE=ON -DCMAKE_C_FLAGS_RELWITHDEBINFO='-O1 -g'
}

# The sources as a tar stream. Tests read the docs and the examples as well as their own files.
pack_sources() {
    tar -C "$root" -c --exclude=./.git --exclude='./build*' --exclude=__pycache__ --mode=a+rX --owner=0 --group=0 .
}
