# Plain cmake and systemctl stand in for Fedora's macros, so that rpmbuild on Debian can build this too.
%global units %{_prefix}/lib/systemd

Name:           sbsmgr
Version:        0.1.0
Release:        1%{?dist}
Summary:        Durable job queues, subsystems and memory pools
License:        MIT
Group:          System Environment/Daemons
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  cmake >= 3.20
BuildRequires:  gcc
BuildRequires:  ninja-build
BuildRequires:  pam-devel
BuildRequires:  pkgconfig(json-c)
BuildRequires:  pkgconfig(libacl)
BuildRequires:  pkgconfig(libcgroup)
BuildRequires:  pkgconfig(libedit)
BuildRequires:  pkgconfig(libnl-3.0)
BuildRequires:  pkgconfig(libnl-genl-3.0)
BuildRequires:  pkgconfig(libnl-route-3.0)
BuildRequires:  pkgconfig(libpq)
BuildRequires:  pkgconfig(libsodium)
BuildRequires:  pkgconfig(libsystemd) >= 249
BuildRequires:  pkgconfig(ncursesw)
BuildRequires:  pkgconfig(smartcols)
BuildRequires:  pkgconfig(sqlite3)
Requires:       dbus
Requires:       pam
Requires:       systemd >= 249
Requires(post): systemd
Requires(post): (policycoreutils if selinux-policy)
Recommends:     dbus-daemon
Recommends:     polkit
Recommends:     systemd-pam

%description
Jobs wait on queues that outlast a crash, are routed into subsystems, and run
in memory pools under cgroup v2 and systemd. This is the work management of
IBM i and JES2 on a Linux host. It is driven by Unix verbs, by CL and JES2
commands, by systemctl or over D-Bus.

%package spool
Summary:        Job queues that several hosts share, through PostgreSQL
Group:          System Environment/Daemons
Requires:       %{name} = %{version}

%description spool
With this helper, hosts that run sbsmgr take their work from common queues.
Jobs can be submitted, watched and controlled from any of them. One
PostgreSQL database is all that they need in common.

%prep
%autosetup

%build
cmake -S . -B build -G Ninja -DCMAKE_C_FLAGS="%{optflags}" -DCMAKE_EXE_LINKER_FLAGS="%{?build_ldflags}" \
    -DCMAKE_INSTALL_PREFIX=%{_prefix} -DCMAKE_INSTALL_LIBDIR=%{_lib} -DCMAKE_INSTALL_LIBEXECDIR=libexec \
    -DCMAKE_INSTALL_SO_NO_EXE=0 -DSBSMGR_PAM_FLAVOUR=fedora
cmake --build build %{?_smp_mflags}

%install
# Where rpmbuild makes a debuginfo package, it strips the programs itself.
DESTDIR=%{buildroot} cmake --install build %{!?_enable_debug_packages:--strip}
install -D -m 644 packaging/rpm/sbsmgr.preset %{buildroot}%{units}/system-preset/50-%{name}.preset
install -D -m 644 packaging/rpm/sbsmgr.cil %{buildroot}%{_datadir}/selinux/packages/%{name}.cil
cd %{buildroot}
gzip -9n .%{_mandir}/man*/*
sed -i '1s|^#!/usr/bin/env |#!/usr/bin/|' $(find .%{_datadir}/doc/%{name} -type f -executable)
find . ! -type d ! -name %{name}-spool \( -path '.%{_bindir}/*' -o -path '.%{_prefix}/libexec/*' \
    -o -path '.%{_libdir}/lib*' -o -name '*.pc' -o -path '.%{_includedir}/*' \) |
    cut -c2- >"$OLDPWD/programs.files"

%post
/sbin/ldconfig
systemd-sysusers %{name}.conf
if selinuxenabled 2>/dev/null; then
    semodule --install %{_datadir}/selinux/packages/%{name}.cil
fi
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl reload dbus.service || :
fi
if [ "$1" = 1 ]; then
    systemctl --no-reload preset sbsmgrd.service || :
fi

%posttrans
[ ! -d /run/systemd/system ] || %{_prefix}/libexec/%{name}/user-instances restart

%preun
# The subsystems go first, because it is the daemon that ends their jobs in a controlled way.
if [ "$1" = 0 ]; then
    systemctl stop sbs.slice || :
    systemctl disable --now sbsmgrd.service || :
    %{_prefix}/libexec/%{name}/user-instances stop
fi

%postun
/sbin/ldconfig
if [ "$1" = 0 ] && selinuxenabled 2>/dev/null; then
    semodule --remove %{name} || :
fi
# An upgrade restarts the daemon alone. Restarting a subsystem's unit would end its jobs.
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    [ "$1" = 0 ] || systemctl try-restart sbsmgrd.service || :
fi

%preun spool
if [ "$1" = 0 ]; then
    systemctl stop %{name}-spool.socket '%{name}-spool@*.service' || :
fi

%files -f programs.files
%exclude %{units}/system/%{name}-spool*
%license LICENSE
%doc %{_datadir}/doc/%{name}
%config(noreplace) %{_sysconfdir}/needrestart/conf.d/*
%config(noreplace) %{_sysconfdir}/pam.d/*
%config(noreplace) %{_sysconfdir}/profile.d/*
%dir %{_prefix}/libexec/%{name}
%{_prefix}/lib/sysusers.d/*
%{_prefix}/lib/tmpfiles.d/*
%{units}/system/*
%{units}/system-preset/*
%{units}/user/*
%{_datadir}/bash-completion/completions/*
%{_datadir}/dbus-1/*/*
%{_datadir}/polkit-1/actions/*
%{_datadir}/selinux/packages/*
%{_datadir}/zsh/site-functions/*
%{_mandir}/man*/*

%files spool
%doc docs/spool.md
%{_prefix}/libexec/%{name}/%{name}-spool
%{units}/system/%{name}-spool*

%changelog
* Mon Dec 21 2026 The sbsmgr maintainers <maintainers@sbsmgr.example> - 0.1.0-1
- First release.
