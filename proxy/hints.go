package proxy

import (
	"math"
	"strconv"
	"strings"

	"github.com/valyala/fasthttp"

	"github.com/refract/refract/transform"
)

// Hints are snapped up to these steps, or each screen would have its own variant.
var (
	ratioSteps = []float64{1, 1.5, 2, 3}
	widthSteps = []float64{160, 320, 480, 640, 960, 1280, 1920, 2560}
)

const saveDataQuality = 50

// withHints takes the width from Sec-CH-Width if the URL gives no size, and
// otherwise multiplies the size by Sec-CH-DPR, unless the URL has its own dpr.
func withHints(q *parsedQuery, header *fasthttp.RequestHeader, maxSide int) transform.Options {
	o := q.options
	hint := func(name string, steps []float64) float64 {
		value, err := strconv.ParseFloat(strings.TrimSpace(string(header.Peek(name))), 64)
		if err != nil || !(value > 0) {
			return 0
		}
		for _, step := range steps {
			if step >= value {
				return step
			}
		}
		return steps[len(steps)-1]
	}
	width, height := o.Box()
	ratio := hint("Sec-CH-DPR", ratioSteps)
	if width+height == 0 {
		width = min(int(hint("Sec-CH-Width", widthSteps)), maxSide)
	} else if ratio > 1 && !q.hasDPR {
		ratio = min(ratio, float64(maxSide)/float64(max(width, height)))
		width = int(math.Round(float64(width) * ratio))
		height = int(math.Round(float64(height) * ratio))
	}
	o = o.WithBox(width, height)
	if strings.EqualFold(strings.TrimSpace(string(header.Peek("Save-Data"))), "on") {
		o = o.WithQualityAtMost(saveDataQuality)
	}
	return o
}
