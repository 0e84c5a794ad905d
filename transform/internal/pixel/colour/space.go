// Package colour describes the colours of a source, and converts its samples to
// 8-bit sRGB. Every decoder's rows go through the one [Converter].
package colour

// Space says what a source's samples mean. The zero value is sRGB.
type Space struct {
	// Profile is an ICC profile. If it is usable, it stands for all that follows but Peak.
	Profile []byte

	Primaries Primaries
	Curve     Curve
	// Gamma is the exponent of [Power], from a sample to light.
	Gamma float64
	// Peak is the light of an HDR image's brightest pixel in nits, if the file says.
	Peak float64
}

// Chromaticity is a point of the CIE 1931 diagram.
type Chromaticity struct{ X, Y float64 }

// Primaries places the three colours and white. The zero value is sRGB's.
type Primaries struct{ Red, Green, Blue, White Chromaticity }

func primariesOf(white Chromaticity, rx, ry, gx, gy, bx, by float64) Primaries {
	return Primaries{Chromaticity{rx, ry}, Chromaticity{gx, gy}, Chromaticity{bx, by}, white}
}

var (
	d65         = Chromaticity{0.3127, 0.3290}
	illuminantC = Chromaticity{0.310, 0.316}

	bt709  = primariesOf(d65, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060)
	bt2020 = primariesOf(d65, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046)
)

// The code points of ITU-T H.273. One that is not listed counts as sRGB's. So do
// the curves of video cameras (1, 6, 14 and 15), as browsers show them.
var (
	codedPrimaries = map[int]Primaries{
		4:  primariesOf(illuminantC, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),
		5:  primariesOf(d65, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),
		6:  primariesOf(d65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
		7:  primariesOf(d65, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),
		8:  primariesOf(illuminantC, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),
		9:  bt2020,
		10: primariesOf(Chromaticity{1.0 / 3, 1.0 / 3}, 1, 0, 0, 1, 0, 0),
		11: primariesOf(Chromaticity{0.314, 0.351}, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
		12: primariesOf(d65, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
		22: primariesOf(d65, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),
	}
	codedCurves = map[int]Curve{16: PQ, 18: HLG}
	codedGammas = map[int]float64{4: 2.2, 5: 2.8, 8: 1, 17: 2.6}
)

// FromCodePoints returns the space that a cICP chunk or an nclx box names.
func FromCodePoints(primaries, transfer int) Space {
	s := Space{Primaries: codedPrimaries[primaries], Curve: codedCurves[transfer]}
	if gamma, isPower := codedGammas[transfer]; isPower {
		s.Curve, s.Gamma = Power, gamma
	}
	return s
}

// The numbers of colour channels in a [Layout].
const (
	Grey = 1
	RGB  = 3
	CMYK = 4
)

// Layout says how a decoder stores a pixel.
type Layout struct {
	Colours int
	Alpha   bool
	// Deep samples have 16 bits, in the machine's byte order.
	Deep bool
}

func (l Layout) samples() int {
	if l.Alpha {
		return l.Colours + 1
	}
	return l.Colours
}

// PixelBytes returns the size of one pixel.
func (l Layout) PixelBytes() int {
	if l.Deep {
		return 2 * l.samples()
	}
	return l.samples()
}

// Converts reports whether samples of so many colours mean anything but sRGB.
func (s Space) Converts(colours int) bool {
	return !NewConverter(s, Layout{Colours: colours}).keepsColours()
}
