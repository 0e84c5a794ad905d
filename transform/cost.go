package transform

import "time"

// Costs are milliseconds for each megapixel on one core of a recent server, for
// a photo that is easy to code. BenchmarkCostEstimate checks them. HEIC's is half of
// its cost, so that a thumbnail of a phone's photo counts as the ordinary work that it is.
var (
	decoderCost = map[Format]float64{JPEG: 0.5, PNG: 2, WebP: 5, GIF: 6, AVIF: 7, heic: 15, jxl: 10, tiff: 2, svg: 6}
	encoderCost = map[Format]float64{JPEG: 8, PNG: 50, WebP: 22, AVIF: 140, GIF: 90, jxl: 60}
)

const resizeCost, warpCost, blurCost, sharpenCost, losslessCost, upgradeCost = 2, 25, 40, 60, 200, 200

// Cost estimates the processor time that [Job.Run] needs at the least. Detail
// in the picture, or filters in an SVG, can make it several times as much.
func (j *Job) Cost() (cost time.Duration) {
	for _, p := range j.plans() {
		cost += p.cost(&j.source.header, j.source.copies.spares(p), p == j.plan)
	}
	return cost
}

func (p *plan) cost(h *header, hasCopy, encodes bool) time.Duration {
	decoded := megapixels(h.stored)
	switch {
	case h.isVector():
		decoded = megapixels(p.scaled)
	case hasCopy || p.basis == fromThumbnail:
		decoded = 0
	}
	// A frame is drawn over those before it.
	if h.animated() {
		decoded *= float64(p.timeline[p.frames()-1].frame + 1)
	}
	each := float64(resizeCost)
	if encodes {
		each += encoderCost[p.format]
	}
	if p.upgrade {
		each += upgradeCost
	}
	if p.lossless {
		each += losslessCost
	}
	if p.warp != nil {
		each += warpCost
	}
	if p.blur > 0 {
		each += blurCost
	}
	if p.sharpen > 0 {
		each += sharpenCost
	}
	milliseconds := decoded*decoderCost[h.format] + megapixels(p.canvas)*float64(p.frames())*each
	return time.Duration(milliseconds * float64(time.Millisecond))
}
