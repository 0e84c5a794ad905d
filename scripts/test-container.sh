#!/usr/bin/env bash
# usage: [KEEP=DIR] test-container.sh
# Builds HEAD's Dockerfile with buildah and runs the result on loopback. It needs no container engine and no image
# registry: the two base images are substitutes, made with mmdebstrap.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/roots.sh

suite=trixie

open_work_folder
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
# buildah is killed in the end, and so cannot delete its temporary files.
mkdir -p "$work/tmp"
buildah=(env "TMPDIR=$work/tmp" buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")

# commit_base NAME NAME=VALUE...: makes the root folder of that name an image with that environment.
commit_base() {
  local name=$1 setting options=()
  shift
  for setting in "$@"; do options+=(--env "$setting"); done
  copy_network_settings "$work/$name"
  run_isolated "${buildah[@]}" from --name "$name" scratch >/dev/null
  run_isolated "${buildah[@]}" add --quiet "$name" "$work/$name" /
  run_isolated "${buildah[@]}" config "${options[@]}" "$name"
  run_isolated "${buildah[@]}" commit --quiet --rm "$name" "localhost/$name" >/dev/null
}

step "Making the substitute base images"
remove "$work/storage"
remove "$work/run"
bootstrap "$suite" "$work/debian" --variant=minbase
bootstrap "$suite" "$work/golang" --variant=minbase --include=gcc,libc6-dev,make,git,ca-certificates
copy_go "$work/golang"
path=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
mapfile -t go_environment < <(go_settings)
commit_base debian "PATH=$path"
commit_base golang "PATH=/go/bin:/usr/local/go/bin:$path" GOPATH=/go GOTOOLCHAIN=local "${go_environment[@]}"

step "Building the Dockerfile"
version=$(git describe --tags --always)
remove "$work/context"
mkdir "$work/context"
git archive HEAD | tar -x -C "$work/context"
run_isolated "${buildah[@]}" build --pull-never --network host --tag localhost/refract \
  --build-arg GO_IMAGE=localhost/golang --build-arg BASE_IMAGE=localhost/debian --build-arg "VERSION=$version" \
  "$work/context"

# The network is this machine's, so the image's own listeners, on every address, give way to free loopback ports.
origin=$work/origin
install -D -m 644 "$work/context/app/internal/ops/doctor/probes/halves.heic" "$origin/photos/halves.heic"
chmod 755 "$origin" "$origin/photos"
run_isolated "${buildah[@]}" from --pull-never --name refract localhost/refract >/dev/null
inside=("${buildah[@]}" run --network host --volume "$origin:/origin:ro"
  --env REFRACT_ORIGIN=/origin --env REFRACT_PUBLIC=photos
  --env REFRACT_LISTEN=127.0.0.1:0 --env REFRACT_ADMIN_LISTEN=127.0.0.1:0 refract --)

step "Running its commands"
run_isolated "${inside[@]}" id -u >"$work/answer"
[ "$(cat "$work/answer")" = 10001 ] || fail "The image runs as user $(cat "$work/answer"), not as 10001."
run_isolated "${inside[@]}" refract version >"$work/answer"
cat "$work/answer"
grep -qF "$version" "$work/answer" || fail "The version is not $version."
run_isolated "${inside[@]}" refract doctor

step "Serving"
: >"$work/serve.log"
start_isolated "${inside[@]}" refract serve &>"$work/serve.log"
listening=$(await_line "$work/serve.log" 'msg=serving url=.*' 120)
mapfile -t addresses < <(grep -Eo '127\.0\.0\.1:[0-9]+' <<<"$listening")
expect_image "http://${addresses[0]}/img/photos/halves.heic?width=16&format=png"
[[ $(file --brief "$work/answer") == 'PNG image data, 16 x '* ]] || fail "The HEIC was not resized to a PNG."
fetch "http://${addresses[0]}/studio/"
grep -F '<title>' "$work/answer" || fail "The studio's page has no title."
fetch "http://${addresses[0]}/studio/main.js"
stop_isolated
if grep -F 'no face-cascade' "$work/serve.log"; then fail "The face detector's data is missing."; fi

step "The image works"
