package colour

/*
#include <stdlib.h>
#include <lcms2.h>

// Builds a CMYK input profile from a grid of 16-bit sRGB colours, which it overwrites.
static void *rf_press_profile(cmsUInt16Number *table, int grid, cmsUInt32Number *size) {
	cmsHPROFILE srgb = cmsCreate_sRGBProfile();
	cmsHPROFILE lab = cmsCreateLab4Profile(NULL);
	cmsHPROFILE press = cmsCreateProfilePlaceholder(NULL);
	cmsHTRANSFORM toLab = cmsCreateTransform(srgb, TYPE_RGB_16, lab, TYPE_LabV2_16,
		INTENT_RELATIVE_COLORIMETRIC, cmsFLAGS_NOOPTIMIZE);
	cmsDoTransform(toLab, table, table, grid * grid * grid * grid);
	cmsPipeline *lookup = cmsPipelineAlloc(NULL, 4, 3);
	cmsPipelineInsertStage(lookup, cmsAT_END, cmsStageAllocToneCurves(NULL, 4, NULL));
	cmsPipelineInsertStage(lookup, cmsAT_END, cmsStageAllocCLut16bit(NULL, grid, 4, 3, table));
	cmsPipelineInsertStage(lookup, cmsAT_END, cmsStageAllocToneCurves(NULL, 3, NULL));
	cmsSetProfileVersion(press, 2.4);
	cmsSetDeviceClass(press, cmsSigInputClass);
	cmsSetColorSpace(press, cmsSigCmykData);
	cmsSetPCS(press, cmsSigLabData);
	cmsWriteTag(press, cmsSigAToB0Tag, lookup);
	cmsSaveProfileToMem(press, NULL, size);
	void *file = malloc(*size);
	cmsSaveProfileToMem(press, file, size);
	cmsPipelineFree(lookup);
	cmsDeleteTransform(toLab);
	cmsCloseProfile(press);
	cmsCloseProfile(lab);
	cmsCloseProfile(srgb);
	return file;
}
*/
import "C"

import (
	"math"
	"sync"
)

// Untagged CMYK means SWOP to the programs that write it, but libvips's stock
// profile is of another press, and SWOP profiles may not be passed on freely.
// So we model the press: a Yule-Nielsen Neugebauer mix of its 16 overprints,
// fitted by least squares to how SWOP inks display. Over 5,000 random inks the
// model is off by 1.6 levels on average, and by under 5 for 95% of them.
const mixingGamma = 1.8

// overprints holds sRGB^mixingGamma for each set of inks: bit 0 is cyan, then
// magenta, yellow and black. A value below 0 lies outside sRGB.
var overprints = [16][3]float64{
	{1, 1, 1}, {-0.298, 0.499, 0.879}, {0.864, -0.001, 0.336}, {0.045, 0.049, 0.365},
	{1.022, 0.895, -0.006}, {-0.135, 0.468, 0.121}, {0.882, 0.020, 0.030}, {0.056, 0.061, 0.068},
	{0.027, 0.021, 0.020}, {-0.028, 0.003, 0.028}, {0.020, -0.023, 0}, {-0.013, -0.017, -0.004},
	{0.014, 0.016, -0.016}, {-0.029, 0.001, -0.011}, {0.014, -0.015, 0}, {-0.012, -0.012, -0.019},
}

// dotGain is how far each ink spreads, as each of red, green and blue sees it.
var dotGain = [4][3]float64{{0.391, 0.498, 0.618}, {0.626, 0.352, 0.362}, {0.505, 0.587, 0.404}, {0.510, 0.474, 0.448}}

func printed(inks [4]float64, channel int) float64 {
	mix := 0.0
	for set, colour := range overprints {
		share := 1.0
		for ink, amount := range inks {
			covered := amount + dotGain[ink][channel]*amount*(1-amount)
			if set>>ink&1 == 0 {
				covered = 1 - covered
			}
			share *= covered
		}
		mix += share * colour[channel]
	}
	return math.Pow(min(max(mix, 0), 1), 1/mixingGamma)
}

// pressProfile returns the ICC profile to assume for CMYK that has none.
var pressProfile = sync.OnceValue(func() []byte {
	const grid = 13
	var table []C.cmsUInt16Number
	for node := range grid * grid * grid * grid {
		var inks [4]float64
		rest := node
		for ink := 3; ink >= 0; ink-- {
			inks[ink] = float64(rest%grid) / (grid - 1)
			rest /= grid
		}
		for channel := range 3 {
			table = append(table, C.cmsUInt16Number(math.Round(math.MaxUint16*printed(inks, channel))))
		}
	}
	var size C.cmsUInt32Number
	file := C.rf_press_profile(&table[0], grid, &size)
	defer C.free(file)
	return C.GoBytes(file, C.int(size))
})
