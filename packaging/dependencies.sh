# shellcheck shell=bash
# Installs what is missing, with apt or dnf. Source this, and call install_missing with the names of groups.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/sbsmgr

# Group, Debian's package and Fedora's; - for none.
dependency_table() {
    cat <<'TABLE'
build     gcc                     gcc
build     libc6-dev               glibc-devel
build     cmake                   cmake
build     ninja-build             ninja-build
build     pkg-config              pkgconf-pkg-config
build     libsystemd-dev          systemd-devel
build     libjson-c-dev           json-c-devel
build     libsqlite3-dev          sqlite-devel
build     libacl1-dev             libacl-devel
build     libcgroup-dev           libcgroup-devel
build     libnl-3-dev             libnl3-devel
build     libnl-genl-3-dev        -
build     libnl-route-3-dev       -
build     libsmartcols-dev        libsmartcols-devel
build     libncurses-dev          ncurses-devel
build     libedit-dev             libedit-devel
build     libpam0g-dev            pam-devel
build     libpq-dev               libpq-devel
build     libsodium-dev           libsodium-devel
build     dbus-daemon             dbus-daemon
unit      check                   check-devel
unit      -                       libasan
unit      -                       libubsan
bus       systemd                 systemd
lint      clang-format            clang-tools-extra
lint      clang-tidy              -
lint      shellcheck              ShellCheck
lint      flake8                  python3-flake8
lint      mandoc                  mandoc
fuzz      clang                   clang
fuzz      libclang-rt-dev         compiler-rt
system    python3-pytest          python3-pytest
system    python3-pytest-timeout  python3-pytest-timeout
system    python3-pytest-xdist    python3-pytest-xdist
system    python3-dbus            python3-dbus
system    python3-croniter        python3-croniter
system    libglib2.0-bin          glib2
system    systemd                 systemd
system    fcgiwrap                fcgiwrap
system    libfcgi-bin             fcgi
system    make                    make
system    procps                  procps-ng
system    tmux                    tmux
system    zsh                     zsh
system    tzdata                  tzdata
system    -                       golang-github-prometheus
spool     postgresql              postgresql-server
spool     openssl                 openssl
history   git                     git-core
guest     qemu-system-x86         qemu-system-x86-core
guest     qemu-utils              qemu-img
guest     mmdebstrap              -
guest     e2fsprogs               e2fsprogs
guest     openssh-client          openssh-clients
guest     socat                   socat
packages  git                     git-core
packages  build-essential         -
packages  debhelper               -
packages  systemd                 -
packages  lintian                 -
packages  rpm                     rpm-build
packages  rpmlint                 rpmlint
packages  cpio                    cpio
node      nodejs                  nodejs
node      npm                     npm
cockpit   chromium                chromium
cockpit   chromium-driver         chromedriver
cockpit   python3-selenium        python3-selenium
cockpit   cockpit-bridge          cockpit-bridge
cockpit   cockpit-system          cockpit-system
cockpit   -                       cockpit-ws
cockpit   iproute2                iproute
bench     task-spooler            task-spooler
bench     uwsgi-core              uwsgi
bench     uwsgi-plugin-python3    uwsgi-plugin-python3
bench     iproute2                iproute
bench     gunicorn                python3-gunicorn
TABLE
}

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

has_apt() {
    command -v apt-get >/dev/null
}

# Prints those of the packages that are not installed. Every script asks, so dpkg's database is read only once.
not_installed() {
    local name statuses
    if has_apt; then
        statuses=$(dpkg-query -W -f ' ${Package}:${db:Status-Status} ' "$@" 2>/dev/null || true)
        for name; do
            [[ $statuses == *" $name:installed "* ]] || echo "$name"
        done
    else
        for name; do
            rpm -q --whatprovides "$name" >/dev/null || echo "$name"
        done
    fi
}

# unpack_tool PACKAGE PATH: takes one program from a Debian package that would start a server on the network if it were
# installed.
unpack_tool() {
    local name=${2##*/} work
    if command -v "$name" >/dev/null || [ -x "$cache/tools/$name" ]; then
        return
    fi
    work=$(mktemp -d)
    as_root apt-get -qq update >&2
    (cd "$work" && apt-get -qq download "$1" 2>&1 && dpkg-deb -x "$1"_*.deb .) >&2
    install -D "$work$2" "$cache/tools/$name"
    rm -rf "$work"
}

install_missing() {
    local group debian fedora name wanted=() missing
    if ! has_apt && ! command -v dnf >/dev/null; then
        echo "There is neither apt nor dnf here, so nothing is installed. ${BASH_SOURCE[0]} lists what is needed." >&2
        return
    fi
    while read -r group debian fedora; do
        if has_apt; then name=$debian; else name=$fedora; fi
        [[ " $* " != *" $group "* || $name == - ]] || wanted+=("$name")
    done < <(dependency_table)
    mapfile -t missing < <(not_installed "${wanted[@]}" | sort -u)

    if [ ${#missing[@]} -gt 0 ]; then
        echo "Installing ${missing[*]}" >&2
        if has_apt; then
            as_root apt-get -qq update >&2
            as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "${missing[@]}" >&2
        else
            as_root dnf -q -y install "${missing[@]}" >&2
        fi
    fi
    if has_apt && [[ " $* " == *" system "* ]]; then
        unpack_tool prometheus /usr/bin/promtool
    fi
    if has_apt && [[ " $* " == *" cockpit "* ]]; then
        unpack_tool cockpit-ws /usr/lib/cockpit/cockpit-ws
    fi
}
