// Package icc converts RGB pixels from an embedded colour profile to sRGB, and
// supplies a profile for CMYK files that have none.
package icc

/*
#cgo pkg-config: lcms2
#include <lcms2.h>

static cmsHTRANSFORM rf_to_srgb(const void *data, cmsUInt32Number size) {
	cmsHPROFILE from = cmsOpenProfileFromMem(data, size), to = cmsCreate_sRGBProfile();
	cmsHTRANSFORM transform = NULL;
	// Without its one-pixel cache a transform can be shared between threads.
	if (from && to)
		transform = cmsCreateTransform(from, TYPE_RGB_8, to, TYPE_RGB_8, INTENT_PERCEPTUAL, cmsFLAGS_NOCACHE);
	if (from) cmsCloseProfile(from);
	if (to) cmsCloseProfile(to);
	return transform;
}
*/
import "C"

import (
	"runtime"
	"slices"
	"sync"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// Transform converts from one profile to sRGB.
type Transform struct{ handle C.cmsHTRANSFORM }

// A site's photos share a handful of profiles, and building a transform costs
// as much as resizing a thumbnail.
const rememberedProfiles = 32

var (
	mutex      sync.Mutex
	transforms = map[xxh3.Uint128]*Transform{}
)

// ToSRGB returns the transform for an RGB profile. It returns nil when the
// pixels are best left alone: the profile is absent, unusable, or behaves as
// sRGB does, whatever it calls itself.
func ToSRGB(profile []byte) *Transform {
	if len(profile) == 0 {
		return nil
	}
	key := xxh3.Hash128(profile)
	mutex.Lock()
	defer mutex.Unlock()
	t, known := transforms[key]
	if !known {
		if len(transforms) >= rememberedProfiles {
			clear(transforms)
		}
		t = build(profile)
		transforms[key] = t
	}
	return t
}

func build(profile []byte) *Transform {
	handle := C.rf_to_srgb(unsafe.Pointer(&profile[0]), C.cmsUInt32Number(len(profile)))
	if handle == nil {
		return nil
	}
	t := &Transform{handle}
	runtime.AddCleanup(t, func(handle C.cmsHTRANSFORM) { C.cmsDeleteTransform(handle) }, handle)
	if t.changesNothing() {
		return nil
	}
	return t
}

func (t *Transform) changesNothing() bool {
	// The sRGB profiles in circulation differ by this much in saturated colours.
	const tolerance = 3
	var probe []byte
	levels := []byte{8, 40, 90, 150, 210, 255}
	for _, r := range levels {
		for _, g := range levels {
			for _, b := range levels {
				probe = append(probe, r, g, b)
			}
		}
	}
	converted := slices.Clone(probe)
	t.Apply(converted)
	return slices.EqualFunc(probe, converted, func(a, b byte) bool { return max(a, b)-min(a, b) <= tolerance })
}

// Apply converts interleaved RGB pixels in place.
func (t *Transform) Apply(rgb []byte) {
	pixels := unsafe.Pointer(&rgb[0])
	C.cmsDoTransform(t.handle, pixels, pixels, C.cmsUInt32Number(len(rgb)/3))
	runtime.KeepAlive(t)
}
