# The source is the page as cockpit/build has written it, so this needs neither Node.js nor the network.
Name:           cockpit-sbsmgr
Version:        0.1.0
Release:        1%{?dist}
Summary:        Cockpit page for the jobs, queues and memory pools of sbsmgr
License:        MIT AND 0BSD AND OFL-1.1 AND CC-BY-4.0
Group:          Applications/System
Source0:        %{name}-%{version}.tar.gz
BuildArch:      noarch

Requires:       cockpit-bridge >= 287
Requires:       sbsmgr >= %{version}
Recommends:     cockpit-system
Recommends:     cockpit-ws

%description
It shows what runs and waits now, and a timeline of the last hour, night or
week. Jobs, schedules and subsystems can be controlled from it, with the
authority of the user who has logged in to Cockpit.

%prep
%autosetup

%build

%install
mkdir -p %{buildroot}%{_datadir}/cockpit
cp -r sbsmgr %{buildroot}%{_datadir}/cockpit

%files
%license LICENSE
%doc cockpit.md
%{_datadir}/cockpit/sbsmgr

%changelog
* Mon Dec 21 2026 The sbsmgr maintainers <maintainers@sbsmgr.example> - 0.1.0-1
- First release.
