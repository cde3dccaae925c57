# For packaging/build-rpm, which lays out the files. They are shipped as they are.
%global __os_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
# What RHEL 8 can open.
%global _binary_payload w6.gzdio
%global source_date_epoch_from_changelog 0
%global clamp_mtime_to_source_date_epoch 1
%global use_source_date_epoch_as_buildtime 1
%global _buildhost localhost

Name: ganeti-exporter
Version: %{exporter_version}
Release: %{exporter_revision}
Summary: Prometheus exporter and monitoring daemon for Ganeti nodes
License: BSD-2-Clause
AutoReqProv: no
Requires: libc.so.6(GLIBC_%{glibc})(64bit), libgcc_s.so.1()(64bit)

%description
It reports on a node's instances, DRBD devices, storage and daemons, and on the
master on the cluster, as Prometheus metrics and as Ganeti's JSON reports.
It takes over ganeti-mond.service, which goes back to Ganeti when it is removed.

%package rules
Summary: Alert rules, routes and dashboards for ganeti-exporter
AutoReqProv: no
Requires: libc.so.6(GLIBC_%{glibc})(64bit), libgcc_s.so.1()(64bit)

%description rules
For the machine that runs Prometheus, Alertmanager and Grafana. It needs no
Ganeti and starts nothing. Its command prints the rules with other settings.

%install
cp -a %{staged}/. %{buildroot}

# After the old version's files are gone, on an upgrade too.
%posttrans
fail() {
  echo "ganeti-exporter: $1. Correct that, and reinstall the package." >&2
  exit 1
}
refused="this version refuses the configuration, so the running daemon was left alone"
# Under the name and with the flags that ganeti-mond.service gives it.
bash -c '[ ! -s /etc/default/ganeti ] || . /etc/default/ganeti
  exec -a ganeti-mond /usr/bin/ganeti-exporter --check-config $MOND_ARGS' || fail "$refused"
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || :
  # After failed starts, systemd would refuse the next one.
  systemctl reset-failed ganeti-mond.service 2>/dev/null || :
  if systemctl --quiet is-active ganeti-exporter.service || systemctl --quiet is-enabled ganeti-exporter.service 2>/dev/null; then
    /usr/bin/ganeti-exporter --check-config --web.default-port 1816 || fail "$refused"
    systemctl restart ganeti-exporter.service || fail "ganeti-exporter.service did not start"
  fi
  # Outside a cluster Ganeti runs no daemon, and starts this one when the node joins.
  if [ -e /var/lib/ganeti/server.pem ]; then
    systemctl restart ganeti-mond.service || fail "ganeti-mond did not start, so this node is not monitored"
  fi
fi

%preun
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then systemctl disable --quiet --now ganeti-exporter.service || :; fi

%postun
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
  systemctl daemon-reload || :
  systemctl try-restart ganeti-mond.service || :
fi

%files
%defattr(-,root,root)
/usr/bin/ganeti-exporter
/usr/lib/systemd/system/ganeti-exporter.service
/usr/lib/systemd/system/ganeti-mond.service.d
/usr/share/ganeti-exporter
/usr/share/bash-completion/completions/*
/usr/share/fish/vendor_completions.d/*
/usr/share/zsh/site-functions/*
%doc /usr/share/doc/ganeti-exporter
%doc /usr/share/man/man1/*
%exclude /usr/share/man/man1/ganeti-exporter-rules.1.gz
/etc/ganeti-exporter
%dir %attr(700,root,root) /var/lib/ganeti-exporter
%config(noreplace) /etc/default/ganeti-exporter
%config(noreplace) /etc/logrotate.d/ganeti-exporter

%files rules
%defattr(-,root,root)
/usr/bin/ganeti-exporter-rules
/usr/share/ganeti-exporter-rules
%doc /usr/share/doc/ganeti-exporter-rules
%doc /usr/share/man/man1/ganeti-exporter-rules.1.gz
