# shellcheck shell=bash
# Sourced by the scripts that test in throw-away Debian root folders.
#
# Every mount is made in a namespace that ends with its command, or with this shell. Files are deleted only from
# outside those namespaces, where the mounts never existed, so a deletion cannot reach through one.

# Where a root folder holds this machine's CA certificates. The usual path is left to ca-certificates.
root_certificates=/etc/host-certificates.pem
# The process that start_isolated began, while it runs.
isolated=

fail() {
  echo "$*" >&2
  exit 1
}

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }

# Sets $work: the folder $KEEP, or else a new one that goes when the script ends.
open_work_folder() {
  [ "$(id -u)" = 0 ] || fail "This makes a root folder, so it must run as root."
  if [ -n "${KEEP:-}" ]; then
    work=$(realpath -m "$KEEP")
    if [ ! -e "$work/.refract-roots" ] && [ -n "$(ls -A "$work" 2>/dev/null)" ]; then
      fail "KEEP must name a new or empty folder, or one that was kept before."
    fi
    mkdir -p "$work"
  else
    # Not /tmp, which may be small and forbid devices.
    work=$(realpath "$(mktemp -d "${TMPDIR:-/var/tmp}/refract.XXXXXX")")
  fi
  touch "$work/.refract-roots"
  # apt downloads as a user of its own.
  chmod 711 "$work"
  trap close_work_folder EXIT
  trap 'exit 130' INT
  trap 'exit 143' TERM HUP
}

close_work_folder() {
  stop_isolated
  if [ -n "${KEEP:-}" ]; then echo "Kept $work"; else remove "$work"; fi
}

# remove FOLDER: rm's --one-file-system does not notice a bind mount from the same file system, hence the look.
remove() {
  local target
  while read -r target; do
    if [[ $target/ == "$1"/* ]]; then fail "$target is mounted, so $1 is left as it is."; fi
  done < <(findmnt --list --noheadings --notruncate --output TARGET)
  rm -rf --one-file-system "$1"
}

# start_isolated COMMAND...: starts it in the background, in mount and process namespaces of its own.
start_isolated() {
  # A shell stays as process 1, to reap orphans. env undoes bash's ignoring of two signals in background jobs.
  setpriv --pdeathsig KILL unshare --mount --propagation private --pid --kill-child --mount-proc \
    env --default-signal=INT,QUIT bash -c '"$@"; exit' isolated "$@" &
  isolated=$!
}

await_isolated() {
  local status=0
  wait "$isolated" || status=$?
  isolated=
  return "$status"
}

run_isolated() {
  start_isolated "$@"
  await_isolated
}

stop_isolated() {
  [ -n "$isolated" ] || return 0
  local first=
  read -r first _ 2>/dev/null <"/proc/$isolated/task/$isolated/children" || true
  # The end of process 1 ends all in its namespace, and unshare waits for that.
  kill -KILL "${first:-$isolated}" 2>/dev/null || true
  await_isolated 2>/dev/null || true
}

# await_line LOG PATTERN SECONDS: waits until the isolated command has written a match, and prints it.
await_line() {
  local deadline=$((SECONDS + $3))
  until grep -Eo -m 1 "$2" "$1"; do
    if ! kill -0 "$isolated" 2>/dev/null || [ "$SECONDS" -ge "$deadline" ]; then
      cat "$1" >&2
      fail "The server did not start."
    fi
    sleep 1
  done
}

# fetch URL: puts the body of a 2xx answer from loopback in $work/answer.
fetch() { curl --fail --silent --show-error --noproxy '*' --max-time 120 --output "$work/answer" "$1"; }

expect_image() {
  fetch "$1"
  [[ $(file --brief --mime-type "$work/answer") == image/* ]] || fail "$1 did not give an image."
  echo "$1: $(file --brief "$work/answer")"
}

# mirror LABEL: the address from which this machine's apt takes the archive of that label.
mirror() {
  # shellcheck disable=SC2016 # apt fills these in
  apt-get indextargets --format '$(LABEL)|$(REPO_URI)' | sed -n "s/^$1|\(https\?:.*\)/\1/p" | sed -n 1p
}

# bootstrap SUITE FOLDER OPTION...: runs mmdebstrap on this machine's mirror, unless the folder was kept.
bootstrap() {
  local suite=$1 folder=$2 main security sources
  shift 2
  [ ! -e "$folder.done" ] || return 0
  [ -n "$(mirror Debian)" ] || apt-get update -qq
  main=${MIRROR:-$(mirror Debian)}
  [ -n "$main" ] || fail "apt's settings name no Debian mirror by HTTP. Set MIRROR to the address of one."
  sources=("deb $main $suite main" "deb $main $suite-updates main")
  security=$(mirror Debian-Security)
  [ -z "$security" ] || sources+=("deb $security $suite-security main")
  apt-config dump | grep -Ei '^Acquire::(https?::Proxy|Check-Valid-Until|Check-Date)' >"$work/apt.conf" || true
  remove "$folder"
  run_isolated mmdebstrap --quiet --aptopt="$work/apt.conf" --dpkgopt=force-unsafe-io "$@" \
    "$suite" "$folder" "${sources[@]}"
  touch "$folder.done"
}

# copy_network_settings FOLDER: gives a root folder this machine's resolver and CA certificates.
copy_network_settings() {
  cp --dereference --remove-destination /etc/resolv.conf /etc/hosts "$1/etc"
  install -m 644 "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}" "$1$root_certificates"
  echo "Acquire::https::CAInfo \"$root_certificates\";" >"$1/etc/apt/apt.conf.d/99host-certificates"
}

# copy_go FOLDER
copy_go() {
  [ -x "$1/usr/local/go/bin/go" ] || cp --recursive --dereference "$(go env GOROOT)" "$1/usr/local/go"
}

# Prints NAME=VALUE for each setting by which Go reaches its modules.
go_settings() {
  local name
  echo "SSL_CERT_FILE=$root_certificates"
  for name in GOPROXY GONOPROXY GOSUMDB GONOSUMDB GOINSECURE; do echo "$name=$(go env "$name")"; done
}
