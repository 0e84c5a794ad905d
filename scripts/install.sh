#!/usr/bin/env bash
# Installs what is missing for one purpose, which is named as its make target is.
# Go programs and Node go to $TOOLS, outside the checkout and outside go.mod.
set -euo pipefail

tools=${TOOLS:?the Makefile sets this}
# playwright-core needs Node 20, and ESLint 20.9.
oldest_node=20.9.0
pinned_node=22.24.0
pinned_npm=10.9.11

apt_packages=()
brew_packages=()
apt_is_updated=false
sudo=()
[ "$(id -u)" = 0 ] || sudo=(sudo)

fail() {
  echo "$*" >&2
  exit 1
}

has() { command -v "$1" >/dev/null; }

as_root() { "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive "$@"; }

# need CHECK APT [BREW]: asks for the packages unless the command CHECK succeeds.
need() {
  if ! eval "$1" >/dev/null 2>&1; then
    read -ra words <<<"$2"
    apt_packages+=("${words[@]}")
    [ -z "${3:-}" ] || brew_packages+=("$3")
  fi
}

update_apt() {
  if ! $apt_is_updated; then
    [ "$(id -u)" = 0 ] || has sudo || fail "There is no sudo. As root, please install: ${apt_packages[*]}"
    as_root apt-get update -qq
    apt_is_updated=true
  fi
}

install_with_apt() {
  echo "Installing ${apt_packages[*]}"
  update_apt
  # Debian starts a server as it installs it, on every address. The tests start their own.
  if [ ! -e /usr/sbin/policy-rc.d ]; then
    trap 'as_root rm -f /usr/sbin/policy-rc.d' EXIT
    printf '#!/bin/sh\nexit 101\n' | as_root tee /usr/sbin/policy-rc.d >/dev/null
    as_root chmod 755 /usr/sbin/policy-rc.d
  fi
  as_root apt-get install -y -qq --no-install-recommends "${apt_packages[@]}" >/dev/null
  for server in nginx-light:nginx redis-server:redis-server prometheus:prometheus; do
    if [[ " ${apt_packages[*]} " == *" ${server%:*} "* ]]; then
      as_root systemctl disable "${server#*:}" >/dev/null 2>&1 || true
    fi
  done
}

install_packages() {
  [ ${#apt_packages[@]} -gt 0 ] || return 0
  if has apt-get; then
    install_with_apt
  elif has brew; then
    [ ${#brew_packages[@]} -eq 0 ] || brew install "${brew_packages[@]}"
  else
    fail "Please install your system's equivalents of these Debian packages: ${apt_packages[*]}"
  fi
  apt_packages=()
  brew_packages=()
}

need_certificates() { need "! has apt-get || test -s /etc/ssl/certs/ca-certificates.crt" ca-certificates; }

need_libraries() {
  need_certificates
  need "echo '#include <stdlib.h>' | cc -E -" "gcc libc6-dev"
  need "has pkg-config" pkg-config pkgconf
  need "pkg-config --atleast-version=8.14 vips" libvips-dev vips
  need "pkg-config libjpeg" libjpeg-dev jpeg-turbo
  need "pkg-config libwebp" libwebp-dev webp
  need "pkg-config lcms2" liblcms2-dev little-cms2
  need "pkg-config libavif" libavif-dev libavif
  need "pkg-config libde265" libde265-dev libde265
  need "pkg-config libdeflate" libdeflate-dev libdeflate
  need "pkg-config libjxl" libjxl-dev jpeg-xl
  # An SVG's text needs some font.
  need "has brew || test -n \"\$(fc-list)\"" "fontconfig fonts-dejavu-core"
}

# From Debian 13 on, libheif's codecs are packages of their own. Only the installed libheif can tell.
need_heif_plugins() {
  [[ $(dpkg-query -s libheif1 2>/dev/null) == *libheif-plugin-* ]] || return 0
  for plugin in libheif-plugin-libde265 libheif-plugin-dav1d libheif-plugin-aomenc; do
    need "[[ \$(dpkg-query -s $plugin) == *'ok installed'* ]]" "$plugin"
  done
}

# The encoders make images for the tests, and pgrep finds a process's children.
need_test_programs() {
  need "has cjpeg && has jpegtran" libjpeg-turbo-progs jpeg-turbo
  need "has cjxl" libjxl-tools jpeg-xl
  need "has avifenc" libavif-bin libavif
  need "has x265" x265 x265
  need "has pgrep" procps
}

is_snap() { [[ $1 == /snap/* || $(realpath "$1") == */snap ]] || grep -qI /snap/bin/ "$1"; }

# A snap has a /tmp of its own, so it cannot see the files that the tests hand it.
need_chromium() {
  local found record
  local remedy="The tests cannot drive a snap: install another Chromium or Chrome, and set CHROMIUM to its path."
  # The tests prefer the headless shell, which is quicker. Other systems may not package it.
  if [ -z "${CHROMIUM:-}" ] && { has chromium-headless-shell || grep -qsx ID=debian /etc/os-release; }; then
    need "has chromium-headless-shell" chromium-headless-shell
    return
  fi
  # The order in which the browser tests look next.
  if found=$(command -v "${CHROMIUM:-chromium}"); then
    :
  elif [ -n "${CHROMIUM:-}" ]; then
    fail "CHROMIUM names $CHROMIUM, which is not a program."
  else
    found=$(command -v chromium-browser || command -v google-chrome || true)
  fi
  if [ -n "$found" ]; then
    if is_snap "$found"; then fail "$found is a snap. $remedy"; fi
    return
  fi
  apt_packages+=(chromium)
  has apt-get || return 0
  update_apt
  record=$(apt-cache show chromium 2>/dev/null || true)
  if [[ -z $record || $record == *snapd* ]]; then fail "This system's apt has no Chromium, or only a snap. $remedy"; fi
}

# Even a newer Node is fetched by the machine's npm, which alone knows its registry, proxy and credentials.
need_npm() { need "has node && has npm" "nodejs npm" node; }

node_will_do() {
  local version
  version=$(node -p process.versions.node 2>/dev/null) || return 1
  if [ "$(command -v node)" = "$tools/node" ]; then
    [ "$version $(npm --version)" = "$pinned_node $pinned_npm" ]
  else
    printf '%s\n' "$oldest_node" "$version" | sort -C -V
  fi
}

# npm comes along with Node, as Debian's npm finds its modules only under Debian's Node.
install_node() {
  local package home=$tools/node.d fresh=$tools/node.new
  package=node-$(node -p 'process.platform + "-" + process.arch')
  [[ $package == node-linux-* ]] || fail "Please install Node $oldest_node or later."
  echo "Installing Node $pinned_node into $tools"
  rm -rf "$fresh"
  mkdir -p "$fresh/npm"
  (cd "$fresh" && npm pack --loglevel=error "$package@$pinned_node" "npm@$pinned_npm" >/dev/null)
  tar -xzf "$fresh/$package-$pinned_node.tgz" -C "$fresh" --no-same-owner --strip-components=1 package/bin/node
  tar -xzf "$fresh/npm-$pinned_npm.tgz" -C "$fresh/npm" --no-same-owner --strip-components=1
  rm "$fresh"/*.tgz
  chmod +x "$fresh/bin/node" "$fresh"/npm/bin/np[mx]-cli.js
  # The new npm goes on reading the machine's settings.
  echo "globalconfig=$(npm config get globalconfig)" >"$fresh/npm/npmrc"
  rm -rf "$home"
  mv "$fresh" "$home"
  ln -sf node.d/npm/bin/npm-cli.js "$tools/npm"
  ln -sf node.d/npm/bin/npx-cli.js "$tools/npx"
  ln -sf node.d/bin/node "$tools/node"
  hash -r
}

install_node_modules() {
  node_will_do || install_node
  if [ package-lock.json -nt node_modules/.package-lock.json ]; then
    npm ci --no-audit --no-fund --ignore-scripts
  fi
}

# go_tool NAME PACKAGE@VERSION: builds a static program, which then runs in a clean room too.
go_tool() {
  if [ ! -x "$tools/$1" ] || [ "$(cat "$tools/$1.version" 2>/dev/null)" != "$2" ]; then
    echo "Building $1 into $tools; this takes a few minutes, once"
    # No one debugs these, and the compiler is quicker if it collects its garbage less often.
    GOGC=400 CGO_ENABLED=0 GOBIN=$tools go install -gcflags=all=-dwarf=false -ldflags='-s -w' "$2"
    echo "$2" >"$tools/$1.version"
  fi
}

# go install refuses SeaweedFS, whose go.mod replaces a module.
install_seaweedfs() {
  local module=github.com/seaweedfs/seaweedfs@v0.0.0-20261109003541-7506e5f91cd6
  [ ! -x "$tools/weed" ] || return 0
  echo "Building SeaweedFS into $tools; this takes a quarter of an hour, once"
  (cd / && go mod download "$module")
  CGO_ENABLED=0 go build -C "$(go env GOMODCACHE)/$module" -o "$tools/weed" ./weed
}

install_minio() {
  go_tool minio github.com/minio/minio@v0.0.0-20260212201848-7aac2a2c5b7c
}

install_linter() {
  go_tool golangci-lint github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
}

# Side by side, one's downloads overlap another's compiling.
install_for_all_checks() {
  local job jobs=()
  install_minio &
  jobs+=($!)
  install_linter &
  jobs+=($!)
  install_node_modules
  go list -deps -test ./... >/dev/null
  go list -C deploy/schemas -deps -test ./... >/dev/null
  for job in "${jobs[@]}"; do wait "$job"; done
}

purpose=${1:-}
case $purpose in
build | seaweedfs) ;;
quick) need_test_programs ;;
test | check)
  need_test_programs
  need_npm
  need "has nginx" nginx-light nginx
  need "has redis-server" redis-server redis
  need "has prometheus && has promtool" prometheus prometheus
  need "has git" git git
  need "has systemd-analyze" systemd
  need "has dpkg-shlibdeps" dpkg-dev
  need_chromium
  ;;
lint)
  need_npm
  need "has shellcheck" shellcheck shellcheck
  ;;
dist)
  need "has dpkg-shlibdeps" dpkg-dev
  ;;
bench)
  need "has nginx" nginx-light nginx
  need "has wrk" wrk wrk
  need "has ssimulacra_main" libjxl-devtools
  need "has vips" libvips-tools vips
  ;;
clean-room | test-container | test-arm64)
  # These build against a root folder's libraries, not this machine's.
  has apt-get || fail "make $purpose needs Debian."
  need_certificates
  need "has mmdebstrap" mmdebstrap
  if [ "$purpose" = test-arm64 ]; then
    need "has aarch64-linux-gnu-gcc" gcc-aarch64-linux-gnu
    need "has qemu-aarch64" qemu-user
    need "has pkg-config" pkg-config
    need "has cjpeg" libjpeg-turbo-progs
  else
    need "has git" git
    need "has curl" curl
    need "has file" file
  fi
  [ "$purpose" != test-container ] || need "has buildah" buildah
  install_packages
  exit
  ;;
*)
  echo "usage: $0 build|quick|test|lint|check|seaweedfs|bench|dist|clean-room|test-container|test-arm64" >&2
  exit 2
  ;;
esac

has go || fail "Refract needs Go 1.26 or later on the PATH."
need_libraries
install_packages
need_heif_plugins
install_packages
if ! pkg-config --atleast-version=8.14 vips; then
  fail "Refract needs libvips 8.14 or later, as in Debian 12; this system has $(pkg-config --modversion vips)."
fi

case $purpose in
test)
  install_node_modules
  install_minio
  ;;
check) install_for_all_checks ;;
seaweedfs) install_seaweedfs ;;
lint)
  install_node_modules
  install_linter
  ;;
esac
