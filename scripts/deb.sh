#!/usr/bin/env bash
# usage: deb.sh BINARY VERSION OUT_DIR
# Packs a binary for the distribution that built it, whose libraries it links.
set -euo pipefail
umask 022

binary=$(realpath "$1")
mkdir -p "$3"
out=$(realpath "$3")
cd "$(dirname "$0")/.."
# A package's version begins with a digit and grows with each commit.
if [[ $2 =~ ^v([0-9].*) ]]; then
  version=${BASH_REMATCH[1]//-/+}
else
  version="0~$(git rev-list --count HEAD 2>/dev/null || echo 0).${2//[^0-9A-Za-z]/.}"
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/refract
pigo=$(go list -m -f '{{.Dir}}' github.com/esimov/pigo)

install -D -s -m 755 "$binary" "$root/usr/bin/refract"
install -D -m 644 "$pigo/cascade/facefinder" "$root/usr/share/refract/facefinder"
install -D -m 644 deploy/systemd/refract.service "$root/lib/systemd/system/refract.service"
install -D -m 644 deploy/debian/refract.yaml "$root/etc/refract/refract.yaml"
install -D -m 600 deploy/debian/environment "$root/etc/refract/environment"
install -D -m 755 -t "$root/DEBIAN" deploy/debian/{postinst,prerm,postrm}
printf '/etc/refract/%s\n' refract.yaml environment >"$root/DEBIAN/conffiles"

doc=$root/usr/share/doc/refract
install -D -m 644 configs/refract.yaml "$doc/examples/refract.yaml"
cp -r deploy/{grafana,nginx,prometheus} "$doc/examples"
cp -r README.md docs "$doc"
# The binary holds these modules' code, so their licences go with it.
go list -deps -f '{{with .Module}}{{.Path}} {{.Dir}}{{end}}' ./cmd/refract | sort -u | while read -r module dir; do
  printf '\n==== %s ====\n\n' "$module"
  find "$dir" -maxdepth 1 -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' \) -exec cat {} +
done >"$doc/copyright"

touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps --warnings=0 -O "$root/usr/bin/refract" | sed -E 's/(libvips[0-9a-z]+) \([^)]*\)/\1 (>= 8.14)/')
depends="${libraries#shlibs:Depends=}, adduser, ca-certificates, fonts-dejavu-core"
# Where libheif loads its codecs as plugins, nothing links to them.
for plugin in libheif-plugin-libde265 libheif-plugin-dav1d libheif-plugin-aomenc; do
  if dpkg -s "$plugin" >/dev/null 2>&1; then depends+=", $plugin"; fi
done
cat >"$root/DEBIAN/control" <<CONTROL
Package: refract
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEB_MAINTAINER:-Refract <root@localhost>}
Installed-Size: $(du -sk "$root" | cut -f1)
Depends: $depends
Section: web
Priority: optional
Description: self-hosted image CDN
 Resizes, crops and converts the images in a folder, S3 or a web server
 as their URLs ask, and caches the results.
CONTROL
dpkg-deb --root-owner-group -Zgzip -z6 --build "$root" "$out"
