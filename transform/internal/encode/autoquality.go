package encode

import (
	"math"

	"github.com/refract/refract/transform/internal/pixel/similarity"
	"github.com/refract/refract/transform/internal/pixel/vips"
)

const (
	maxTrials               = 4
	firstTrial              = 72
	lowestAuto, highestAuto = 30, 94
)

// coarseness is the logarithm of JPEG's quantiser scale, in which the logarithm
// of distortion is close to linear for all three lossy formats.
func coarseness(quality int) float64 {
	if quality < 50 {
		return math.Log(50 / float64(quality))
	}
	return math.Log(2 - float64(quality)/50)
}

// lowestThatLooksRight encodes, decodes and compares, and steps along the line
// through its last two trials. If no trial meets the target, the best one stands.
func (e encoding) lowestThatLooksRight(encode func(quality int) ([]byte, error)) (chosen []byte, quality int, _ error) {
	reference := similarity.NewReference(e.pixels)
	tooLow, enough := lowestAuto-1, highestAuto+1
	slope := 0.9
	trial := firstTrial
	var previous struct{ x, y float64 }
	for n := 0; n < maxTrials && trial > tooLow && trial < enough; n++ {
		file, err := encode(trial)
		if err != nil {
			return nil, 0, err
		}
		distortion, err := e.distortionOf(file, reference)
		if err != nil {
			return nil, 0, err
		}
		looksRight := distortion <= 1
		noneLookedRight := enough > highestAuto
		if looksRight || noneLookedRight {
			chosen, quality = file, trial
		}
		if looksRight {
			enough = trial
		} else {
			tooLow = trial
		}
		x := coarseness(trial)
		y := math.Log(max(distortion, 1e-9))
		if n > 0 {
			slope = min(max((y-previous.y)/(x-previous.x), 0.3), 2.5)
		}
		previous.x, previous.y = x, y
		// Aiming a little under the limit makes it likelier that the next trial counts.
		const margin = 0.015
		aim := x - (y+margin)/slope
		trial = tooLow + 1
		for trial < highestAuto && coarseness(trial) > aim {
			trial++
		}
	}
	return chosen, quality, nil
}

func (e encoding) distortionOf(file []byte, reference *similarity.Reference) (float64, error) {
	decoded, err := vips.Decode(For(e.Format).loader, file)
	if err != nil {
		return 0, err
	}
	return reference.Distortion(decoded), nil
}
