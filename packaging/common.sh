# shellcheck shell=bash
# What the scripts that make packages share. They call it from the project's root.
umask 022
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
version=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
revision=${DEB_REVISION:-1}
maintainer="${DEBFULLNAME:-ganeti-exporter developers} <${DEBEMAIL:-ganeti-exporter@example.org}>"
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export target version revision maintainer SOURCE_DATE_EPOCH

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

die() { echo "${0##*/}: $*" >&2; exit 1; }

# Usage: machine_of BINARY. As `uname -m` has it.
machine_of() {
  case $(LC_ALL=C readelf -h "$1") in
    *X86-64*) echo x86_64 ;;
    *AArch64*) echo aarch64 ;;
    *) die "$1 is no program for amd64 or arm64" ;;
  esac
}

# Usage: glibc_of BINARY. The oldest that it starts with.
glibc_of() { readelf -V "$1" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -1; }

# Usage: stage NAME BINARY ROOT. Lays out what the package NAME has on every distribution.
# A binary for another machine cannot write its man pages: GANETI_EXPORTER_NATIVE names one that can.
stage() {
  local name=$1 binary=$2 root=$3 share=usr/share/$1 doc=usr/share/doc/$1
  put() { install -D -m "${3:-644}" "$1" "$root/$2"; }
  put_all() { install -D -m 644 -t "$root/$1" "${@:2}"; }

  [[ $(readelf -d "$binary") != *PATH* ]] || die "$binary has an RPATH, which must not ship: run patchelf --remove-rpath on it"
  rm -rf "$work/manual"
  "${GANETI_EXPORTER_NATIVE:-$binary}" manual "$work/manual" ||
    die "$binary does not run here: name a build that does in GANETI_EXPORTER_NATIVE"
  gzip -9nf "$work"/manual/*.1
  put "$binary" "usr/bin/$name" 755
  if [[ $(readelf -S "$binary") == *.symtab* ]]; then strip "$root/usr/bin/$name"; fi
  put_all "$doc" README.md CHANGELOG.md
  put_all "$doc/docs" docs/*
  put LICENSE "$doc/copyright"
  packaging/licences --texts | gzip -9n >"$root/$doc/THIRD-PARTY.md.gz"

  if [[ $name == ganeti-exporter-rules ]]; then
    put_all "$share/prometheus" packaging/prometheus/*.yml
    tar -c alerts dashboards/*.json | tar -x -C "$root/$share" --no-same-owner --no-same-permissions
    put "$work/manual/$name.1.gz" "usr/share/man/man1/$name.1.gz"
    return
  fi
  # Both packages may be on one machine, and the other has a page of this name.
  mv "$work"/manual/ganeti-exporter-rules.1{,ganeti}.gz
  put_all usr/share/man/man1 "$work"/manual/*.gz
  put "$work/manual/ganeti-exporter.bash" usr/share/bash-completion/completions/ganeti-exporter
  put_all usr/share/fish/vendor_completions.d "$work/manual/ganeti-exporter.fish"
  put_all usr/share/zsh/vendor-completions "$work/manual/_ganeti-exporter"
  put packaging/plugins/mdraid "$share/plugins/mdraid" 755
  install -d "$root/etc/ganeti-exporter/plugins" "$root/var/lib"
  install -d -m 700 "$root/var/lib/ganeti-exporter"
  put packaging/default etc/default/ganeti-exporter
  put packaging/logrotate etc/logrotate.d/ganeti-exporter
  put_all lib/systemd/system packaging/ganeti-exporter.service
  put packaging/ganeti-mond.conf lib/systemd/system/ganeti-mond.service.d/ganeti-exporter.conf
}
