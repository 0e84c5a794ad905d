package vips

// #cgo linux LDFLAGS: -ldl
// #include <stdlib.h>
// #include "vips.h"
import "C"

import (
	"fmt"
	"strings"
)

// Version returns the version of the libvips that is running, which may be
// later than the one that the binary was built with.
func Version() string {
	return fmt.Sprintf("%d.%d.%d", C.vips_version(0), C.vips_version(1), C.vips_version(2))
}

// RsvgIsAtLeast reports whether the running librsvg is of a version 2.minor or later.
func RsvgIsAtLeast(minor int) bool {
	v := C.rf_rsvg_version()
	return v.major > 2 || int(v.minor) >= minor
}

func versionFromText(function string) C.rf_version {
	return withOptions(function, nil, func(name, _ *C.char) C.rf_version { return C.rf_version_from_text(name) })
}

// Libraries names the running libraries that decide a render's bytes, with
// their versions. One that is absent, or cannot be asked, is left out.
func Libraries() string {
	found := []string{"libvips " + Version()}
	add := func(name string, v C.rf_version) {
		if v != (C.rf_version{}) {
			found = append(found, fmt.Sprintf("%s %d.%d.%d", name, v.major, v.minor, v.patch))
		}
	}
	add("libheif", C.rf_heif_version())
	add("libavif", versionFromText("avifVersion"))
	add("libaom", C.rf_aom_version())
	add("libjxl", C.rf_jxl_version())
	add("librsvg", C.rf_rsvg_version())
	add("libwebp", C.rf_webp_version())
	add("libpng", C.rf_png_version())
	add("libspng", versionFromText("spng_version_string"))
	add("zlib", versionFromText("zlibVersion"))
	add("libimagequant", C.rf_quantiser_version())
	add("lcms", C.rf_lcms_version())
	return strings.Join(found, ", ")
}
