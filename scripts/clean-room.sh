#!/usr/bin/env bash
# usage: [KEEP=DIR] [LEND=1] [COMMAND='…'] clean-room.sh SUITE
# Runs the README's two commands on a clone of HEAD, in a minimal Debian that has only Go and make.
# See docs/contributing.md for the options.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/roots.sh

suite=${1:?name a Debian suite, such as bookworm or trixie}
[[ $suite =~ ^[a-z]+$ ]] || fail "$suite is not the name of a Debian suite."
[ -d "${REFRACT_TEST_DATA:-/}" ] || fail "REFRACT_TEST_DATA does not name a folder."

# Runs inside the namespaces, so its mounts end with them.
# enter ROOT TEST_DATA MODULE_CACHE NAME=VALUE... COMMAND...
enter() {
  set -eu
  local root=$1 test_data=$2 module_cache=$3
  shift 3
  mount --bind "$root" "$root"
  mount -t proc proc "$root/proc"
  mount -t sysfs -o ro sysfs "$root/sys"
  mount -t tmpfs tmpfs "$root/dev/shm"
  mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
  [ -z "$test_data" ] || mount --bind -o ro,X-mount.mkdir "$test_data" "$root/test-data"
  [ -z "$module_cache" ] || mount --bind -o X-mount.mkdir "$module_cache" "$root/root/go/pkg/mod"
  exec chroot "$root" env --ignore-environment --chdir=/root/refract "$@"
}
export -f enter

# Prints the lines of this machine's npm settings that say how to reach a registry.
npm_settings() {
  command -v npm >/dev/null || return 0
  grep -hsE '^(//|@[^:]+:registry|(https-|no)?proxy|strict-ssl)' \
    "$(npm config get globalconfig)" "$(npm config get userconfig)" || true
  echo "registry=$(npm config get registry)"
  echo "cafile=$root_certificates"
}

open_work_folder
root=$work/$suite

step "Making a minimal $suite with Go and make"
bootstrap "$suite" "$root" --variant=minbase --include=make
copy_go "$root"
copy_network_settings "$root"
npm_settings >"$root/root/.npmrc"
remove "$root/root/refract"
git clone --quiet --no-hardlinks . "$root/root/refract"
git -C "$root/root/refract" log -1 --oneline

mapfile -t environment < <(
  go_settings
  env | grep -Ei '^(https?|no|all)_proxy='
)
environment+=(HOME=/root PATH=/usr/local/go/bin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin)
[ -z "${REFRACT_TEST_DATA:-}" ] || environment+=(REFRACT_TEST_DATA=/test-data)
module_cache=
if [ -n "${LEND:-}" ]; then
  module_cache=$(go env GOMODCACHE)
  if [ -x "${TOOLS:?the Makefile sets this}/minio" ]; then
    install -D -t "$root/root/.cache/refract-tools" "$TOOLS/minio" "$TOOLS/minio.version"
  fi
fi
inside=(enter "$root" "${REFRACT_TEST_DATA:-}" "$module_cache" "${environment[@]}")

if [ -n "${COMMAND:-}" ]; then
  step "$COMMAND"
  run_isolated "${inside[@]}" bash -c "$COMMAND"
  exit
fi

step "make run"
: >"$work/run.log"
# Free ports, as the network is this machine's.
start_isolated "${inside[@]}" REFRACT_LISTEN=127.0.0.1:0 REFRACT_ADMIN_LISTEN=127.0.0.1:0 make run &>"$work/run.log"
url=$(await_line "$work/run.log" 'http://127\.0\.0\.1:[0-9]+/img/[^ ]+' 3600)
expect_image "$url"
stop_isolated

step "make test"
run_isolated "${inside[@]}" make test

step "Both commands work on $suite"
