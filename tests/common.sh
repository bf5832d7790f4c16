# shellcheck shell=bash
# What the test scripts share.

root=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/..")
build=${SBSMGR_BUILD:-$root/build}
# shellcheck source=packaging/dependencies.sh
. "$root/packaging/dependencies.sh"

# With no path among its arguments, this runs all of tests/system.
# shellcheck disable=SC2034 # used by the scripts that source this
pytest=(/usr/bin/python3 -m pytest -p no:cacheprovider --rootdir=. -o testpaths=tests/system -q -ra --tb=short
    --timeout=900 --durations=10)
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
    tar -C "$root" -c --exclude=./.git --exclude='./build*' --exclude=__pycache__ --exclude=node_modules \
        --mode=a+rX --owner=0 --group=0 .
}

# Sets "stage" to a copy of the sources, which goes when the script exits. An ordinary user may not be able to reach the
# checkout, and a rebuild must not disturb a run.
make_stage() {
    stage=$(mktemp -d /tmp/sbsmgr-test.XXXXXX)
    trap 'rm -rf "$stage"' EXIT
    pack_sources | tar -C "$stage" -x --no-same-owner
    mkdir "$stage"/{home,reports,tools}
    [ ! -d "$cache/tools" ] || cp -l "$cache"/tools/* "$stage/tools" 2>/dev/null || cp "$cache"/tools/* "$stage/tools"
}

# stage_builds FOLDER: makes FOLDER/builds, with what the released commit installs and what today's does.
stage_builds() {
    local release
    release=$("$root/tests/compat/build-release")
    mkdir "$1/builds"
    cp -a "$release" "$1/builds/released"
    (umask 022 && DESTDIR=$1/builds/current/root cmake --install "$build" >/dev/null)
}

# copy_builds FOLDER GUEST: puts those beside the sources in a guest.
copy_builds() {
    tar -C "$1" -c --owner=0 --group=0 --mode=a+rX builds | "$root/tests/guest/guest" exec "$2" tar -C /srv/sbsmgr -xm
}

# test_in_stage [PYTEST ARGUMENT...]: runs tests in sandboxes, as an ordinary user. A sanitizer's report is a failure.
test_in_stage() {
    local as_user=() reports status=0
    chmod -R a+rX "$stage"
    if [ "$(id -u)" = 0 ]; then
        chown nobody "$stage"/{home,reports}
        as_user=(setpriv --reuid="$(id -u nobody)" --regid="$(id -g nobody)" --clear-groups)
    fi

    "${as_user[@]}" env -i -C "$stage" PATH="$stage/build/bin:$stage/tools:/usr/local/bin:/usr/bin:/bin" \
        HOME="$stage/home" SHELL=/bin/sh LANG=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 SBSMGR_TEST_MODE=sandbox \
        SBSMGR_CRASH_SCALE="${SBSMGR_CRASH_SCALE:-1}" \
        ASAN_OPTIONS="log_path=$stage/reports/asan:detect_leaks=1" \
        UBSAN_OPTIONS="log_path=$stage/reports/ubsan:print_stacktrace=1" \
        "${pytest[@]}" -n "$((2 * $(nproc)))" "$@" || status=$?

    # A process that a test kills during its leak check leaves just this line, which is no finding.
    mapfile -t reports < <(grep -rlv '^==[0-9]*==Unable to get registers from thread [0-9]*\.$' "$stage/reports")
    if [ ${#reports[@]} -gt 0 ]; then
        head -n 60 "${reports[@]:0:10}"
        echo "The sanitizers wrote ${#reports[@]} reports."
        status=1
    fi
    return "$status"
}
