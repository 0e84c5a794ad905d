#!/usr/bin/env bash
# usage: [KEEP=DIR] test-arm64.sh [GO_TEST_FLAG...]
# Cross-compiles the geometry and our own pixel code for arm64, and runs their tests under qemu-user.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/roots.sh

open_work_folder
sysroot=$work/arm64

step "Unpacking arm64 libraries"
# This machine's release, so that the C library suits the cross compiler.
suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
bootstrap "$suite" "$sysroot" --variant=extract --architectures=arm64 \
  --include=libc6-dev,libjpeg62-turbo-dev,libwebp-dev
[ -e "$sysroot/lib" ] || ln -s usr/lib "$sysroot/lib"
# An absolute link would lead to this machine's files.
find "$sysroot" -type l -lname '/*' | while read -r link; do
  ln -sfnr "$sysroot$(readlink "$link")" "$link"
done

step "Testing under qemu-user"
export GOARCH=arm64 CGO_ENABLED=1 CC="aarch64-linux-gnu-gcc --sysroot=$sysroot"
export PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig
export REFRACT_TEST_TOOLS=1
go test -exec "qemu-aarch64 -L $sysroot" -count=1 -timeout 30m "$@" \
  ./geometry ./transform/internal/pixel/raster ./transform/internal/codec/photo
