package colour

/*
#cgo pkg-config: lcms2
#include <lcms2.h>

static cmsHTRANSFORM rf_from_profile(const void *data, cmsUInt32Number size, cmsUInt32Number in, int to_xyz,
		cmsUInt32Number out, cmsUInt32Number flags) {
	cmsHPROFILE from = cmsOpenProfileFromMem(data, size);
	cmsHPROFILE to = to_xyz ? cmsCreateXYZProfile() : cmsCreate_sRGBProfile();
	cmsHTRANSFORM transform = NULL;
	// Without its one-pixel cache a transform can be shared between threads.
	if (from && to) transform = cmsCreateTransform(from, in, to, out, INTENT_PERCEPTUAL, flags | cmsFLAGS_NOCACHE);
	if (from) cmsCloseProfile(from);
	if (to) cmsCloseProfile(to);
	return transform;
}

static cmsHTRANSFORM rf_to_srgb(const void *data, cmsUInt32Number size, int colours, int alpha, int bytes) {
	cmsUInt32Number in = COLORSPACE_SH(colours == 4 ? PT_CMYK : PT_RGB) | CHANNELS_SH(colours);
	in |= EXTRA_SH(alpha) | BYTES_SH(bytes);
	// Without its curves a table is too coarse for the shadows of a linear profile.
	cmsUInt32Number flags = cmsFLAGS_CLUT_PRE_LINEARIZATION | cmsFLAGS_CLUT_POST_LINEARIZATION;
	if (colours == 4) flags = 0;
	if (alpha) flags |= cmsFLAGS_COPY_ALPHA;
	return rf_from_profile(data, size, in, 0, alpha ? TYPE_RGBA_8 : TYPE_RGB_8, flags);
}

static int rf_grey_light(const void *data, cmsUInt32Number size, const float *samples, float *xyz, int count) {
	cmsHTRANSFORM transform = rf_from_profile(data, size, TYPE_GRAY_FLT, 1, TYPE_XYZ_FLT, 0);
	if (!transform) return 0;
	cmsDoTransform(transform, samples, xyz, count);
	cmsDeleteTransform(transform);
	return 1;
}
*/
import "C"

import (
	"encoding/binary"
	"runtime"
	"strings"
	"unsafe"
)

const profileHeaderSize = 128

var profileChannels = map[string]int{"GRAY": Grey, "RGB": RGB, "CMYK": CMYK}

func describes(profile []byte, colours int) bool {
	if len(profile) < profileHeaderSize+4 {
		return false
	}
	space := strings.TrimSpace(string(profile[16:20]))
	return profileChannels[space] == colours
}

// profileTransform has lcms convert RGB or CMYK.
type profileTransform struct{ handle C.cmsHTRANSFORM }

// newProfileTransform returns nil for a profile that it cannot use.
func newProfileTransform(profile []byte, l Layout) *profileTransform {
	if l.Colours == Grey || !describes(profile, l.Colours) {
		return nil
	}
	data, size := unsafe.Pointer(&profile[0]), C.cmsUInt32Number(len(profile))
	handle := C.rf_to_srgb(data, size, C.int(l.Colours), flag(l.Alpha), C.int(l.PixelBytes()/l.samples()))
	if handle == nil {
		return nil
	}
	t := &profileTransform{handle}
	runtime.AddCleanup(t, func(handle C.cmsHTRANSFORM) { C.cmsDeleteTransform(handle) }, handle)
	return t
}

func (t *profileTransform) apply(in, out unsafe.Pointer, count int) {
	C.cmsDoTransform(t.handle, in, out, C.cmsUInt32Number(count))
	runtime.KeepAlive(t)
}

// greyLight returns the curve of a grey profile, and nil for any other. As a
// curve it also serves the decoders that give grey as RGB.
func greyLight(profile []byte) func(sample float64) float64 {
	const steps = 255 * 16
	if !describes(profile, Grey) {
		return nil
	}
	samples := make([]C.float, steps+1)
	for i := range samples {
		samples[i] = C.float(i) / steps
	}
	xyz := make([]C.float, 3*len(samples))
	data, size := unsafe.Pointer(&profile[0]), C.cmsUInt32Number(len(profile))
	if C.rf_grey_light(data, size, &samples[0], &xyz[0], steps+1) == 0 {
		return nil
	}
	return func(sample float64) float64 { return float64(xyz[3*int(sample*steps+0.5)+1]) }
}

// codedSpace returns what a profile's cicp tag names, and sRGB if it has none.
func codedSpace(profile []byte) Space {
	const entrySize, primariesAt, transferAt = 12, 8, 9
	if !describes(profile, RGB) {
		return Space{}
	}
	table := profile[profileHeaderSize+4:]
	count := min(int(binary.BigEndian.Uint32(profile[profileHeaderSize:])), len(table)/entrySize)
	for i := range count {
		entry := table[i*entrySize:]
		at := int(binary.BigEndian.Uint32(entry[4:]))
		if string(entry[:4]) == "cicp" && at+transferAt < len(profile) {
			return FromCodePoints(int(profile[at+primariesAt]), int(profile[at+transferAt]))
		}
	}
	return Space{}
}
