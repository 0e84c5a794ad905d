#!/usr/bin/env bash
# Installs what is missing for one purpose: build, test, lint, bench or dist.
# Go programs go to $TOOLS, outside the checkout and outside go.mod.
set -euo pipefail

tools=${TOOLS:?the Makefile sets this}
apt_packages=()
brew_packages=()

# need CHECK APT BREW: asks for the packages unless the command CHECK succeeds.
need() {
  if ! eval "$1" >/dev/null 2>&1; then
    read -ra words <<<"$2"
    apt_packages+=("${words[@]}")
    [ -z "$3" ] || brew_packages+=("$3")
  fi
}

in_apt() { test -n "$(apt-cache show "$1" 2>/dev/null)"; }

install_packages() {
  [ ${#apt_packages[@]} -gt 0 ] || return 0
  if command -v apt-get >/dev/null; then
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    echo "Installing ${apt_packages[*]}"
    "${as_root[@]}" apt-get update -qq
    # From Debian 13 and Ubuntu 24.04 on, libheif's codecs are packages of their own.
    for plugin in libheif-plugin-libde265 libheif-plugin-dav1d libheif-plugin-aomenc; do
      if in_apt "$plugin"; then apt_packages+=("$plugin"); fi
    done
    # Debian starts a server as it installs it, on every address. The tests start their own.
    if [ ! -e /usr/sbin/policy-rc.d ]; then
      printf '#!/bin/sh\nexit 101\n' | "${as_root[@]}" install -m 755 /dev/stdin /usr/sbin/policy-rc.d
      # shellcheck disable=SC2064 # as_root is gone by then
      trap "${as_root[*]} rm -f /usr/sbin/policy-rc.d" EXIT
    fi
    "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${apt_packages[@]}" >/dev/null
    for server in nginx-light:nginx redis-server:redis-server prometheus:prometheus; do
      if [[ " ${apt_packages[*]} " == *" ${server%:*} "* ]]; then "${as_root[@]}" systemctl disable "${server#*:}" >/dev/null 2>&1 || true; fi
    done
  elif command -v brew >/dev/null; then
    [ ${#brew_packages[@]} -eq 0 ] || brew install "${brew_packages[@]}"
  else
    echo "Please install your system's equivalents of these Debian packages: ${apt_packages[*]}" >&2
    exit 1
  fi
}

# go_tool NAME PACKAGE@VERSION
go_tool() {
  if [ ! -x "$tools/$1" ] || [ "$(cat "$tools/$1.version" 2>/dev/null)" != "$2" ]; then
    echo "Building $1 into $tools; this takes a few minutes, once"
    GOBIN=$tools go install "$2"
    echo "$2" >"$tools/$1.version"
  fi
}

need "command -v cc" "gcc libc6-dev" ""
need "command -v pkg-config" pkg-config pkgconf
need "pkg-config --atleast-version=8.14 vips" libvips-dev vips
need "pkg-config libjpeg" libjpeg-dev jpeg-turbo
need "pkg-config libwebp" libwebp-dev webp
need "pkg-config lcms2" liblcms2-dev little-cms2
# An SVG's text needs some font.
need "command -v brew || test -n \"\$(fc-list)\"" "fontconfig fonts-dejavu-core" ""

case ${1:-} in
build) ;;
test)
  need "command -v nginx" nginx-light nginx
  need "command -v cjpeg" libjpeg-turbo-progs jpeg-turbo
  need "command -v node && command -v npm" "nodejs npm" node
  need "command -v chromium || command -v chromium-browser || command -v google-chrome || test -n \"\${CHROMIUM:-}\"" chromium ""
  need "command -v cjxl" libjxl-tools jpeg-xl
  need "command -v pgrep" procps ""
  need "command -v redis-server" redis-server redis
  need "command -v prometheus && command -v promtool" prometheus prometheus
  need "command -v git" git git
  need "command -v systemd-analyze" systemd ""
  need "command -v dpkg-shlibdeps" dpkg-dev ""
  ;;
dist)
  need "command -v dpkg-shlibdeps" dpkg-dev ""
  ;;
lint)
  need "command -v node && command -v npm" "nodejs npm" node
  need "command -v shellcheck" shellcheck shellcheck
  ;;
bench)
  need "command -v nginx" nginx-light nginx
  need "command -v wrk" wrk wrk
  need "command -v ssimulacra_main" libjxl-devtools ""
  need "command -v vips" libvips-tools vips
  ;;
*)
  echo "usage: $0 build|test|lint|bench|dist" >&2
  exit 2
  ;;
esac
install_packages
if ! pkg-config --atleast-version=8.14 vips; then
  echo "Refract needs libvips 8.14 or later (Debian 12, Ubuntu 24.04); this system has $(pkg-config --modversion vips)." >&2
  exit 1
fi

if [ "$1" = test ] || [ "$1" = lint ] && [ package-lock.json -nt node_modules/.package-lock.json ]; then
  npm ci --no-audit --no-fund --ignore-scripts
fi
case $1 in
test) go_tool minio github.com/minio/minio@v0.0.0-20260212201848-7aac2a2c5b7c ;;
lint) go_tool golangci-lint github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0 ;;
esac
