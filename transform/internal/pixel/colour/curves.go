package colour

import "math"

// Curve leads from a sample to light.
type Curve int

// The curves. PQ and HLG are those of HDR images, from ITU-R BT.2100.
const (
	SRGB Curve = iota
	Power
	PQ
	HLG
)

const (
	// referenceWhite is the light of a white page in an HDR image, in nits (ITU-R BT.2408).
	referenceWhite = 203
	// usualPeak is HLG's nominal peak, and is assumed for PQ where a file gives none.
	usualPeak = 1000
	pqPeak    = 10000
)

func (s Space) isHDR() bool { return s.Curve == PQ || s.Curve == HLG }

// light takes a sample from 0 to 1. Its unit is white, but for HLG the scene's peak.
func (s Space) light(v float64) float64 {
	switch s.Curve {
	case Power:
		return math.Pow(v, s.Gamma)
	case PQ:
		const m1, m2 = 2610.0 / 16384, 2523.0 / 32
		const c1, c2, c3 = 3424.0 / 4096, 2413.0 / 128, 2392.0 / 128
		root := math.Pow(v, 1/m2)
		return math.Pow(max(root-c1, 0)/(c2-c3*root), 1/m1) * pqPeak / referenceWhite
	case HLG:
		const a, b, c = 0.17883277, 0.28466892, 0.55991073
		if v <= 0.5 {
			return v * v / 3
		}
		return (math.Exp((v-c)/a) + b) / 12
	}
	if v <= 0.04045 {
		return v / 12.92
	}
	return math.Pow((v+0.055)/1.055, 2.4)
}

func encodeSRGB(light float64) float64 {
	if light <= 0.0031308 {
		return 12.92 * light
	}
	return 1.055*math.Pow(light, 1/2.4) - 0.055
}

// hlgGain leads from a scene's luminance to a display's light, in whites.
func hlgGain(luminance float64) float64 {
	const systemGamma = 1.2
	return math.Pow(luminance, systemGamma-1) * usualPeak / referenceWhite
}

// headroom is how many times brighter than white an HDR image gets.
func (s Space) headroom() float64 {
	peak := s.Peak
	if peak <= 0 || s.Curve == HLG {
		peak = usualPeak
	}
	return max(1, min(peak, pqPeak)/referenceWhite)
}

// toneGain is the factor that brings light, in whites, into the range of an SDR
// screen. It is the reference-white operator of SMPTE ST 2094-50, which Chromium
// uses too: all up to white is dimmed evenly, by a half at most, and a quadratic
// Bézier curve fits the highlights into the room that this leaves.
func toneGain(light, headroom float64) float64 {
	const pull = 0.65
	white := 1 - 0.5*min(math.Log(headroom)/math.Log(float64(usualPeak)/referenceWhite), 1)
	if light <= 1 {
		return white
	}
	middleIn := 1 - pull + pull/white
	middleOut := (1-pull)*white + pull
	// The curve's input is 1 + b·t + a·t², solved here in the form that is stable at a = 0.
	a := 1 - 2*middleIn + headroom
	b := 2 * (middleIn - 1)
	t := 2 * (light - 1) / (b + math.Sqrt(b*b+4*a*(light-1)))
	return ((1-t)*(1-t)*white + 2*t*(1-t)*middleOut + t*t) / light
}
